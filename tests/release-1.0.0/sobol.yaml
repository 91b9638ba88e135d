model: lattice
parameters: {kernel: neighbours, growth: ricker, r: 1.5, generations: 200, initial: {uniform: [0.2, 1]}}
sweep: {sobol: {count: 16, parameters: {patches: [2, 5], dispersal: [0, 0.5]}}}
measures: {settled: attractor}
