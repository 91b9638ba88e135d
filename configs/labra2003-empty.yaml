# Labra et al.'s chain with some patches empty at the start.
model: lattice
seed: 2003
replicates: 2

parameters:
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  generations: 10000
  initial: {uniform: [0, 4]}
  patches: 50

sweep:
  initial.empty: [0, 0.5, 0.9]
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  sigma: {from: 0.01, to: 10, step: 0.01}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis:
  factors: [kernel, boundary, initial.empty]
