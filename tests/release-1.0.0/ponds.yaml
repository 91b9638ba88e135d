model: patch-network
parameters:
  landscape: {file: ponds.csv, distances: pond-distances.csv}
  colonization: 1
  extinction: 0.1
sweep:
  alpha: [1, 2]
