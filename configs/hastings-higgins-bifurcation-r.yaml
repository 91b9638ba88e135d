# The coastline, Fig. 3a: a bifurcation diagram against the growth rate.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  D: 800
  generations: 5000

sweep:
  r: {from: 1.5, to: 6, step: 0.005}

measures:
  middle: {type: samples, of: 0.5, last: 100}
