# Doebeli and Killingback, Fig. 5: patterns on a 7 x 7 torus.
model: lattice
seed: 2003
replicates: 2000

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  rows: 7
  columns: 7
  competition: 0.7
  dispersal: 0.05
  generations: 50000

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
