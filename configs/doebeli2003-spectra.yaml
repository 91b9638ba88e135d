# Doebeli and Killingback, Fig. 8: competition reddens the spectrum of white noise.
model: lattice
seed: 2003
replicates: 100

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
  generations: 17384

sweep:
  competition: [0, 0.5]

measures:
  local: {type: spectrum, of: 1, burn_in: 1000, segment: 4096}
  overall: {type: spectrum, of: total, burn_in: 1000, segment: 4096}
