# Three species in a chain go from rest through cycles to chaos, as the herbivore's appetite saturates sooner.
# The model: Hastings and Powell (1991).
model: ode

parameters:
  equations:
    x: x * (1 - x) - f1 * y
    y: f1 * y - f2 * z - 0.4 * y
    z: f2 * z - 0.01 * z
  terms:
    f1: 5 * x / (1 + b1 * x)
    f2: 0.1 * y / (1 + 2 * y)
  initial: {x: 0.8, y: 0.2, z: 8}
  duration: 20000

sweep:
  b1: {from: 2, to: 3.2, count: 121}

measures:
  peaks: {type: samples, of: z, maxima: true}
  exponent: {type: lyapunov, burn_in: 10000}
