# Doebeli and Killingback, Fig. 7: different starts under the very same noise.
model: lattice
seed: 2003
replicates: 4

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  rows: 10
  columns: 10
  dispersal: 0.05
  noise: 0.05
  noise_seed: 7
  generations: 1000

sweep:
  competition: [0, 0.5]
