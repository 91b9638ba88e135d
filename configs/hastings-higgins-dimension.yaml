# The coastline, Fig. 4: the Lyapunov spectrum and dimension against the growth rate.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  D: 800
  generations: 2500

sweep:
  r: {from: 3, to: 6, step: 0.025}

measures:
  lyapunov: {type: lyapunov, exponents: 24, burn_in: 500}

analysis:
  factors: [r]
  responses: [lyapunov, lyapunov_dimension, lyapunov_positive]
