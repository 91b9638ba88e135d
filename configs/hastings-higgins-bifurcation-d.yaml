# The coastline, Fig. 3b: a bifurcation diagram against D.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  r: 3.75
  generations: 5000

sweep:
  D: {from: 100, to: 1400, step: 2}

measures:
  middle: {type: samples, of: 0.5, last: 100}
