# Host and parasitoid collapse on a small grid, and persist on a large one if hosts move little.
# The model: Nicholson and Bailey's, on the grid of Hassell, Comins and May (1991).
model: map
seed: 1
replicates: 50

parameters:
  equations:
    H: growth * H * escaped
    P: H * (1 - escaped)
  terms:
    escaped: exp(-a * P)
  growth: 2
  a: 1
  initial: {H: {uniform: [1, 2]}, P: {uniform: [0, 1]}}
  neighbours: 8
  boundary: absorbing
  dispersal: {H: mu, P: 0.89}
  generations: 2000

sweep:
  zip:
    rows: [10, 30]
    columns: [10, 30]
  mu: [0.2, 1]

measures: # on the large grid, a run can come back from such a trough
  collapse: {type: passage, when: H < 1e-6 or P < 1e-6}
