# Chaotic patches fall into step once more than half of each disperses.
# The model: a ring of logistic patches, after Earn, Levin and Rohani (2000).
model: map
seed: 1
replicates: 50

parameters:
  equations:
    x: r * x * (1 - x)
  r: 4
  patches: 4
  initial: {uniform: [0, 1]}
  generations: 10000

sweep:
  dispersal: [0.35, 0.45, 0.55] # the state in step is stable above 0.5, and nearly so at 0.45

measures:
  in_step: {type: synchrony, burn_in: 5000}
  spread: {type: statistics, of: sd(x), burn_in: 5000}
