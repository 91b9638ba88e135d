# Doebeli and Killingback, Fig. 2: the attractors of a ring of 20 patches.
model: lattice
seed: 2003
replicates: 10000

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  patches: 20
  competition: 0.9
  dispersal: 0.05
  generations: 50000

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
