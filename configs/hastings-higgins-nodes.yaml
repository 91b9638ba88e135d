# The coastline with more nodes: does the share of chaotic runs converge?
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  D: 800
  generations: 10000

sweep:
  quadrature: [gauss, simpson]
  nodes: [101, 201, 401]
  r: {uniform: [3, 6], count: 400}

measures:
  since_start: {type: lyapunov}
  last_1000: {type: lyapunov, burn_in: 9000}

analysis:
  factors: [quadrature, nodes]
