# Doebeli and Killingback, Fig. 3: as printed (0.07), and with a tenth of the dispersal.
model: lattice
seed: 2003
replicates: 30000

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  competition: 0.7
  generations: 50000

sweep:
  patches: [20, 50, 100]
  dispersal: [0.007, 0.07]

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
