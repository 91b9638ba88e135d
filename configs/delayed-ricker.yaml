# Crowding that acts a generation late: a population settles for r under 1, and swings above.
# The model: Ricker's law with a lag.
model: map

parameters:
  equations:
    n: n * exp(r * (1 - lag(n, 1)))
  initial: 0.5
  generations: 20000

sweep:
  r: [0.3, 0.6, 0.95, 1.05, 1.2]

measures:
  settled: {type: attractor}
  exponent: {type: lyapunov, burn_in: 2000} # ln(r) / 2, for r from 1/4 to 1
