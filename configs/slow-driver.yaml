# Grazing that rises slowly overshoots its tipping point before the pasture collapses: the faster, the further.
# The model: May's (1977) pasture, with a grazing pressure that grows in time.
model: ode

parameters:
  equations:
    x: x * (1 - x / 10) - c * x^2 / (1 + x^2)
  terms:
    c: 1 + v * t # so it is 1 + v · collapse at the end; the fold is at 2.604365
  initial: 10
  duration: 20000

sweep:
  v: [0.0001, 0.001, 0.01]

measures:
  collapse: {type: passage, when: x < 1}
