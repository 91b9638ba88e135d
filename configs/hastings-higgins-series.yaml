# The Hastings-Higgins coastline, Fig. 1 of the 2001 Letter: four growth rates.
model: coastline
seed: 2001

parameters:
  growth: ricker
  initial: {uniform: [0, 2]}
  D: 100
  generations: 2000

sweep:
  r: [2.75, 3.5, 3.75, 4]

measures:
  lyapunov: {type: lyapunov, burn_in: 1000}
