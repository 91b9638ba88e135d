# The question that Labra et al. left open: supertransients in two dimensions.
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
  zip:
    rows: [7, 16]
    columns: [7, 16]
  sigma: {from: 0.1, to: 10, step: 0.1}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis:
  factors: [rows, kernel, boundary]
