# Chaos that ends in a cycle, and lasts ever longer on a longer ring.
# The model: weakly coupled quadratic maps, after Kaneko (1990).
model: map
seed: 1
replicates: 200

parameters:
  equations:
    x: 1 - a * x^2
  a: 1.752 # a lone patch ends on a cycle of period 3
  dispersal: 0.001
  initial: {uniform: [0, 1]}
  generations: 1000000 # a run stops once its chaos has ended

sweep:
  patches: [4, 8, 16]

measures:
  lifetime: {type: chaos-lifetime, window: 300, hold: 1000}
