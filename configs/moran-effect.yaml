# Unconnected patches are as synchronous as their weather, and red weather makes them swing more.
# The model: linear populations under shared noise, after Moran.
model: map
seed: 1
replicates: 20

parameters:
  equations:
    x: a * x + weather # x is the distance from the equilibrium
  a: 0.5
  noise:
    weather: {sd: 0.3, autocorrelation: redness, synchrony: shared}
  patches: 10
  initial: 0
  generations: 5000

sweep:
  redness: [0, 0.6]
  shared: [0, 0.5, 0.9]

measures:
  in_step: {type: synchrony, burn_in: 100} # shared + (1 - shared) / patches
  patch_variance: {type: statistics, of: mean(x^2), burn_in: 100}
