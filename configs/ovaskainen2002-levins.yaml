# Ovaskainen and Hanski (2002), Fig. 1: the Levins model's transient time, three ways.
model: levins
seed: 2002
replicates: 200

parameters:
  extinction: 1
  patches: 30

sweep:
  varied:
    levels:
      colonization: {colonization: {from: 0.1, to: 3, step: 0.1}, initial: 1, tolerance: 0.05}
      initial: {colonization: &c 1.6666666666666667, initial: {from: 0.05, to: 1, step: 0.05}, tolerance: 0.05}
      tolerance: {colonization: *c, initial: 1, tolerance: {from: 0.01, to: 0.2, step: 0.01}}
