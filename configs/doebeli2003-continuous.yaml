# Doebeli and Killingback's ring in continuous time.
model: lotka-volterra
seed: 2003
replicates: 60

parameters:
  r: 1
  a: 1
  patches: 20
  initial: {uniform: [0, 1]}
  duration: 5000

sweep:
  dispersal: [0, 0.05]
  competition: [0.3, 0.7, 0.9]

measures:
  settled: {type: attractor, tolerance: 1.0e-10}
