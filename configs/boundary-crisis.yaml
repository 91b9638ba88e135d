# Just past a crisis, chaos lasts for about pi / sqrt(r - 4) generations.
# The model: the logistic map above r = 4. Crises are Grebogi, Ott and Yorke's.
model: map
seed: 1
replicates: 1000

parameters:
  equations:
    x: r * x * (1 - x)
  initial: {uniform: [0, 1]}
  generations: 100000 # a run stops once it has escaped

sweep:
  r: [4.01, 4.001, 4.0001, 4.00001]

measures:
  escape: {type: passage, when: x < 0}
