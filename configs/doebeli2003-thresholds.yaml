# Doebeli and Killingback: where the uniform state loses its stability.
model: lattice
seed: 2003

parameters:
  growth: beverton-holt
  lambda: 9.974182454814718 # exp(2.3)
  a: 1
  kernel: neighbours
  initial: {uniform: [2, 2.001]} # almost uniform
  generations: 5000000 # next to a threshold, a run takes long to settle

sweep:
  lattice:
    levels:
      ring: {patches: 20}
      four: {rows: 10, columns: 10, neighbours: 4}
      eight: {rows: 10, columns: 10, neighbours: 8}
  dispersal: [0, 0.05, 0.07]
  competition: {from: 0.101, to: 0.8, step: 0.002}

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
  stability: {type: stability}

analysis:
  factors: [lattice, dispersal]
