# Doebeli and Killingback (2003): two patches lose their symmetry at a competition of 1.
model: lattice
seed: 2003
replicates: 10

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [0, 8.974182454814718]}
  patches: 2
  generations: 20000

sweep:
  dispersal: [0, 0.05]
  competition: {from: 0.5, to: 2, step: 0.025}

measures:
  abundance: {type: samples, of: 1, last: 1}
  stability: {type: stability}
