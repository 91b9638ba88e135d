# The spec of the folder beside it. That folder was written when format 2 was made, and must never be written again.
model: lattice
seed: 1
replicates: 3
parameters:
  growth: bellows
  lambda: 7
  a: 1
  patches: 6
  generations: 300
  initial: {uniform: [0, 4]}
sweep:
  kernel: [normal, laplace]
  regime:
    levels:
      calm: {b: 1.5, sigma: [1, 2]}
      wild: {b: 4.8, sigma: [0.3, 0.6]}
measures:
  shift: {type: variance-ratio, half_window: 20, threshold: 5, after: 20}
  lifetime: {type: chaos-lifetime, window: 20, hold: 50}
  settled: {type: attractor}
  exponent: {type: lyapunov, exponents: 2}
