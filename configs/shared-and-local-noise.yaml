# Chaos can lower the risk of extinction, by taking patches out of step under shared weather.
# The model: Ricker patches with two noises, after Allen, Schaffer and Rosko (1993).
model: map
seed: 1
replicates: 500

parameters:
  equations:
    n: if(offspring < 0.01, 0, offspring)
  terms:
    offspring: n * exp(r * (1 - n) + shared + local)
  noise:
    shared: {sd: 0.4, synchrony: 1}
    local: {sd: 0.05}
  patches: 10
  kernel: global
  dispersal: 0.01
  initial: {uniform: [0.5, 1.5]}
  generations: 1000

sweep:
  r: [1.5, 2.3, 2.7, 3.5]

measures:
  extinction: {type: passage, when: n == 0}
