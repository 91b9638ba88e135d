# Ovaskainen and Hanski, theorems 4.2 and 4.3: one network at and near its threshold.
model: patch-network
seed: 2002

parameters:
  landscape: {generator: scattered, patches: 30, side: 7, areas: [0.2, 2]}
  alpha: 1
  colonization: 1
  tolerance: 0.0001

sweep:
  relative_threshold: [0.9, 0.99, 0.999, 1, 1.001, 1.01, 1.1]

analysis:
  factors: [relative_threshold]
  responses: [response_rate, transient_time]
