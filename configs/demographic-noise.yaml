# Chance in births ends a small population, and soonest where growth is weak or overshoots.
# The model: stochastic Ricker counts, after Melbourne and Hastings (2008).
model: map
seed: 1
replicates: 200

parameters:
  terms:
    expected: R * N * exp(-N * log(R) / K)
  K: 30
  initial: 30
  generations: 200000 # a run stops once nobody is left

sweep:
  births:
    levels:
      poisson:
        equations:
          N: poisson(expected)
        R: [1.2, 12, 14]
      negative-binomial:
        equations:
          N: negative_binomial(expected, N / 2)
        R: [2, 5, 10]

measures:
  extinction: {type: passage, when: N == 0}

analysis:
  factors: [births, R]
