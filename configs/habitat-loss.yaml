# The extinction debt after a loss of habitat, and the time it takes to pay it.
model: patch-network
seed: 1
replicates: 20

parameters:
  # For your own: landscape: patches.csv
  landscape: {generator: clustered, patches: 60, side: 10, clusters: 4, spread: 0.15, areas: [0.2, 2]}
  alpha: 1
  colonization: 0.2
  extinction: 0.5

sweep:
  removal: [random, most-valuable, least-valuable]
  patch_loss: {from: 0, to: 0.8, step: 0.1}

analysis:
  responses: [equilibrium, transient_time, extinction_debt]
