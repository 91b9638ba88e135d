# Labra et al., Fig. 2: chaos that collapses, and intermittency.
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
  patches: 50

sweep:
  zip:
    kernel: [normal, laplace]
    boundary: [periodic, dissipative]
    sigma: [9.01, 8.44]

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}
