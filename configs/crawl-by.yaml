# Rare predators take a time to recover that grows with the logarithm of their rarity, while the prey sits at a saddle.
# The model: Rosenzweig and MacArthur (1963).
model: ode

parameters:
  equations:
    h: h * (1 - 0.3 * h) - p * h / (1 + h)
    p: phi * p * h / (1 + h) - p
  phi: 3
  initial: {h: 1 / 0.3, p: p0}
  duration: 500

sweep:
  p0: [1.0e-30, 1.0e-20, 1.0e-12, 1.0e-8, 1.0e-4]

measures:
  recovery: {type: passage, when: p > 0.1}
  cycle: {type: period}
  predators: {type: statistics, of: p, burn_in: 300}
