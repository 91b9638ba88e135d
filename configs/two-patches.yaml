# Dispersal can calm two chaotic patches into a cycle, or lock them in step.
# The model: two logistic patches, after Hastings (1993).
model: map
seed: 1
replicates: 200

parameters:
  equations:
    x: r * x * (1 - x)
  r: 3.8
  patches: 2
  initial: {uniform: [0, 1]}
  generations: 5000

sweep:
  dispersal: [0.1, 0.15, 0.3]

measures:
  period: {type: period} # null for chaos
  in_step: {type: synchrony, burn_in: 4000} # 1 in step, and 0 exactly out of phase
