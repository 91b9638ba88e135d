# The main job: the factorial of Labra, Lagos and Marquet (2003), 160,000 runs.
name: labra2003
model: lattice
seed: 2003
replicates: 20

parameters: # the same in every run
  growth: maynard-smith-slatkin
  lambda: 7
  a: 1
  b: 4.8
  generations: 10000
  initial: {uniform: [0, 4]}

sweep: # factors, fully crossed
  kernel: [normal, laplace]
  boundary: [periodic, dissipative]
  patches: [10, 50]
  sigma_range:
    levels:
      low: {sigma: {from: 0.01, to: 5, step: 0.01}}
      high: {sigma: {from: 5.01, to: 10, step: 0.01}}

measures:
  supertransient: {type: variance-ratio, half_window: 1000, threshold: 10, after: 1000}
  mesotransient: {type: variance-ratio, half_window: 100, threshold: 20, after: 1000}

analysis: # what summarize and anova use when no flag says otherwise
  factors: [kernel, boundary, sigma_range, patches]
  responses: [supertransient, mesotransient]
