# Doebeli and Killingback, Fig. 6: the number of attractors against competition.
model: lattice
seed: 2003
replicates: 10000

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  rows: 10
  columns: 10
  generations: 50000 # near a threshold, runs settle slowly

sweep:
  boundary: [periodic, absorbing]
  dispersal: [0, 0.05]
  competition: {from: 0.2, to: 0.6, step: 0.05}

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
