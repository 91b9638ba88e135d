model: lotka-volterra
replicates: 2
parameters: {r: 1, patches: 4, dispersal: 0.01, initial: {uniform: [0, 1]}, duration: 300}
sweep: {competition: [0.3, 0.9]}
measures: {settled: attractor}
