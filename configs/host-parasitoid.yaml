# A model of your own, from a plug-in, over a Sobol design.
# host-parasitoid-grid has these equations in a spec alone, without the floor: far faster, and with exponents.
model: host-parasitoid
seed: 1
replicates: 2

parameters:
  side: 20
  generations: 300

sweep:
  sobol:
    count: 64
    parameters:
      host_dispersal: [0.05, 1]
      parasitoid_dispersal: [0.05, 1]

measures:
  persists: {type: persistence, above: 1}

analysis:
  factors: []
