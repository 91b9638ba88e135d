# Just past a fold, a grazed pasture lingers for a long time by the ghost of its lost equilibrium, and then collapses.
# The model: logistic growth under sigmoid grazing, after May (1977).
model: ode

parameters:
  equations:
    x: x * (1 - x / 10) - c * x^2 / (1 + x^2)
  initial: 10
  duration: 10000 # a run stops once it has collapsed

sweep:
  c: [2.6044, 2.6045, 2.605, 2.607, 2.61, 2.62, 2.65, 2.7] # the fold is at 2.604365

measures:
  collapse: {type: passage, when: x < 1}
