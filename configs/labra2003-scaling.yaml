# How fast the lifetime of chaos grows with the chain: as a power of its length, or exponentially?
model: lattice
seed: 2003
replicates: 100

parameters:
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  kernel: normal
  sigma: 1
  boundary: periodic
  initial: {uniform: [0, 4]}
  generations: 200000 # a run stops once its chaos has ended

sweep:
  patches: [20, 30, 40, 60, 80, 100, 120, 160, 200, 240, 280]

measures:
  lifetime: {type: chaos-lifetime, estimator: window, window: 200, hold: 1000}
