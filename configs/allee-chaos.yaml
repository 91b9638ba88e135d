# Chaos throws a population under its Allee threshold, after a long wait near the crisis.
# The model: Ricker growth with a predator that is sated, after Schreiber (2003).
model: map
seed: 1
replicates: 1000

parameters:
  equations:
    n: n * exp(r * (1 - n) - m / (1 + s * n))
  r: 4.5
  s: 16
  initial: {uniform: [0.2, 1]}
  generations: 100000 # a run stops once it has collapsed

sweep:
  m: [5, 10.2, 10.28, 10.29] # the crisis is at 10.291483

measures:
  collapse: {type: passage, when: n < 1e-6}
