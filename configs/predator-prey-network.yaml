# Predator–prey cycles on ten linked patches fall into step more often when the links are irregular than on a ring.
# The model: Rosenzweig and MacArthur's in each patch, after Holland and Hastings (2008).
model: ode
seed: 1
replicates: 400

parameters:
  equations:
    h: h * (1 - 0.3 * h) - p * h / (1 + h) + d * (neighbours(h) - degree * h)
    p: 3 * p * h / (1 + h) - p + d * (neighbours(p) - degree * p)
  d: 0.03125
  initial: {uniform: [0.1, 2]}
  duration: 2000

sweep:
  links:
    levels:
      ring: {patches: 10}
      irregular: {network: predator-prey-network.csv}

measures:
  in_step: {type: passage, when: max(p) - min(p) < 0.001, hold: 200}
