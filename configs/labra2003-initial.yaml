# Labra et al., Fig. 5: fifty starts at each sigma of a coarser grid.
model: lattice
seed: 2003
replicates: 50

parameters:
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  generations: 10000
  initial: {uniform: [0, 4]}
  patches: 50

sweep:
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  sigma: {from: 0.01, to: 10, step: 0.25}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis:
  factors: [kernel, boundary]
