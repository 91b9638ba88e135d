# Labra et al.'s factorial as 320 single runs, each with a sigma of its own.
model: lattice
seed: 2003
replicates: 20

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
  sigma_range:
    levels:
      low: {sigma: {uniform: [0.01, 5]}}
      high: {sigma: {uniform: [5.01, 10]}}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis:
  factors: [kernel, boundary, sigma_range, patches]
