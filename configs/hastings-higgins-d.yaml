# The coastline, Fig. 2b: how long chaos lasts at random dispersal distances.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  r: 4
  generations: 30000

sweep:
  quadrature: [gauss, simpson]
  D: {uniform: [100, 1400], count: 400}

measures:
  cumulative: {type: chaos-lifetime, estimator: cumulative, hold: 1000}
  window: {type: chaos-lifetime, estimator: window, window: 1000, hold: 1000}

analysis:
  factors: [quadrature]
