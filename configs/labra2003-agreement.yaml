# The variance ratio and the chaos lifetime on the same runs of Labra et al.'s chain.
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
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  sigma: {from: 0.01, to: 10, step: 0.01}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  lifetime: {type: chaos-lifetime, estimator: window, window: 200, hold: 1000}

analysis:
  factors: [kernel, boundary]
