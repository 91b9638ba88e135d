# No correction touches these rows.
model: lattice
replicates: 3
parameters: {growth: ricker, kernel: normal, sigma: 1, patches: 6, generations: 200, initial: {uniform: [0.2, 1]}}
sweep: {r: [1.8, 2.8]}
measures:
  shift: {type: variance-ratio, half_window: 20, threshold: 3, after: 10}
