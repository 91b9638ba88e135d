# Ovaskainen and Hanski, Fig. 3: one unit of habitat in ever more pieces, 2,400 landscapes.
model: patch-network
seed: 2002
replicates: 100

parameters:
  landscape: {generator: scattered, side: 2, areas: [1, 4], total_area: 1}
  alpha: 1
  colonization: 1
  extinction: 0.03
  initial: 1
  tolerance: 0.05

sweep:
  landscape.patches: {from: 2, to: 25, step: 1}

analysis:
  factors: [landscape.patches]
  responses: [capacity, omega, transient_time, reduced_time]
