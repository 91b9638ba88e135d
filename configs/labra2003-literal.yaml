# Labra et al.'s factorial with the window read literally, as two halves of W / 2.
model: lattice
seed: 2003
replicates: 5

parameters:
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  generations: 10000
  initial: {uniform: [0, 4]}

sweep:
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  patches: [10, 50]
  sigma: {from: 0.01, to: 10, step: 0.01}

measures:
  supertransient: {type: variance-ratio, half_window: 500, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 50, threshold: 20, after: 1000}

analysis:
  factors: [patches, kernel, boundary]
