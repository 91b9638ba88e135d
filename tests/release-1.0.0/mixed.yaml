# Runs that die, rest, cycle and diverge.
model: lattice
replicates: 3
parameters: {growth: logistic, kernel: neighbours, dispersal: 0.1, patches: 3, generations: 400, initial: {uniform: [0.2, 0.8]}}
sweep: {r: [0.5, 2.5, 3.2, 9]}
measures: {settled: attractor, cycle: period}
