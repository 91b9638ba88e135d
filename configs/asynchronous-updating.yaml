# Patches that do not all breed at once steady the total.
# The model: a Ricker ring, in the spirit of Saravia, Ruxton and Coviella (2000).
model: map
seed: 1
replicates: 100

parameters:
  equations:
    n: if(uniform(0, 1) < q, n * exp(r * (1 - n)), n)
  r: 2.6
  patches: 20
  dispersal: 0.2
  initial: {uniform: [0, 2]}
  generations: 2000

sweep:
  q: [0.5, 0.7, 0.9, 1] # the chance that a patch breeds in a generation

measures:
  abundance: {type: statistics, burn_in: 1000}

analysis:
  responses: [abundance_variance]
