# Ovaskainen and Hanski, Fig. 2: thirty patches beside their one-dimensional reduction.
model: patch-network
seed: 2002

parameters:
  landscape: {patches: 30, side: 7, areas: [0.2, 2]}
  alpha: 1
  colonization: 1
  tolerance: 0.01

sweep:
  zip:
    relative_threshold: [0.7, 0.5, 0.3]
    landscape.generator: [scattered, scattered, clustered]
  start:
    levels:
      one: {initial: {occupied: 1}}
      some: {initial: {occupied: 12}}
      all: {initial: 1}

analysis:
  factors: [relative_threshold, landscape.generator, start]
  responses: [transient_time, reduced_time]
