# Labra et al.'s two other settings of the growth law.
model: lattice
seed: 2003
replicates: 2

parameters:
  growth: maynard-smith-slatkin
  generations: 10000
  initial: {uniform: [0, 4]}
  a: 0.5
  patches: 50

sweep:
  zip:
    b: [30, 15]
    lambda: [2, 7]
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  sigma: {from: 0.01, to: 10, step: 0.01}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis:
  factors: [b, lambda, kernel, boundary]
