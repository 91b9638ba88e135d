# What makes a transient a supertransient: chaos lasts longer on a longer chain.
model: lattice
seed: 2003
replicates: 200

parameters:
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  kernel: normal
  sigma: 1
  boundary: periodic
  initial: {uniform: [0, 4]}
  generations: 200000

sweep:
  patches: [10, 20, 40, 80, 160]

measures:
  lifetime: {type: chaos-lifetime, estimator: window, window: 200, hold: 1000}
