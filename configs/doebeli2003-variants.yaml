# Doebeli and Killingback's ring with Ricker and Bellows growth, both stable in a lone patch.
model: lattice
seed: 2003
replicates: 2000

parameters:
  kernel: neighbours
  patches: 20
  dispersal: 0.05
  initial: {uniform: [0, 2]}
  generations: 50000

sweep:
  law:
    levels:
      ricker: {growth: ricker, r: 1.5}
      bellows: {growth: bellows, lambda: 9.974182454814718, a: 1, b: 1.5}
  competition: [0.3, 0.45, 0.7, 0.9]

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
  stability: {type: stability}
