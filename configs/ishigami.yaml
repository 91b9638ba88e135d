# Which parameters matter? x3 does nothing alone, and yet has a part in a quarter of the variance.
# The model: Ishigami and Homma's test function, whose Sobol indices are known. Run it, then `metasweep sensitivity`.
model: map
seed: 1

parameters:
  equations:
    y: sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)
  initial: 0
  generations: 1

sweep:
  saltelli:
    count: 4096 # base points; each takes 5 runs
    parameters: # first-order indices 0.3139, 0.4424 and 0; total ones 0.5576, 0.4424 and 0.2437
      x1: [-3.141592653589793, 3.141592653589793]
      x2: [-3.141592653589793, 3.141592653589793]
      x3: [-3.141592653589793, 3.141592653589793]

measures:
  value: {type: statistics, of: y}
