# The coastline, Fig. 2a: how long chaos lasts at random growth rates.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  D: 800
  generations: 30000

sweep:
  quadrature: [gauss, simpson]
  r: {uniform: [3, 6], count: 400}

measures:
  cumulative: {type: chaos-lifetime, estimator: cumulative, hold: 1000}
  window: {type: chaos-lifetime, estimator: window, window: 1000, hold: 1000}

analysis:
  factors: [quadrature]
