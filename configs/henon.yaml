# A strange attractor that becomes a transient, which a run escapes ever sooner.
# The model: Henon's map.
model: map
seed: 1
replicates: 500

parameters:
  equations:
    x: 1 - a * x^2 + y
    y: b * x
  b: 0.3
  initial: {uniform: [0, 0.1]}
  generations: 200000 # at a = 1.4 no run escapes, so all are censored here

sweep:
  a: [1.4, 1.427, 1.428, 1.43]

measures:
  escape: {type: passage, when: abs(x) > 10}
