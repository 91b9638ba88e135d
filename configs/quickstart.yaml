# Start here: supertransients on a chain of 50 patches, in a few seconds.
model: lattice
seed: 1
replicates: 10

parameters: # the same in every run
  growth: maynard-smith-slatkin # or a formula, such as n * exp(r * (1 - n))
  lambda: 7
  a: 1
  b: 4.8
  patches: 50
  generations: 10000
  initial: {uniform: [0, 4]}

sweep: # every combination is run
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  sigma: [0.5, 3, 9]

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
