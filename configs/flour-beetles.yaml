# Cannibalism takes larvae, pupae and adults through cycles and chaos.
# The model: the LPA model of Costantino, Dennis and their co-authors.
model: map
seed: 1
replicates: 10

parameters:
  equations:
    L: b * A * exp(-c_el * L - c_ea * A)
    P: (1 - mu_l) * L
    A: P * exp(-c_pa * A) + (1 - mu_a) * A
  b: 10.45
  c_el: 0.01731
  c_ea: 0.0131
  mu_l: 0.2
  mu_a: 0.96
  initial:
    L: 250 * uniform(0.99, 1.01)
    P: 5 * uniform(0.99, 1.01)
    A: 100 * uniform(0.99, 1.01)
  generations: 100000

sweep:
  c_pa: [0.1, 0.25, 0.35, 0.5, 1] # how fast adults eat pupae

measures:
  period: {type: period} # null for chaos
  exponent: {type: lyapunov, burn_in: 10000}
  adults: {type: statistics, of: A, burn_in: 10000}
