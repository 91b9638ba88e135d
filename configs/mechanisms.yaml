# Why a transient is long: a ghost, a crawl past a saddle or chaos, in one model of a predator that is sated.
# The model: Ricker growth with an Allee effect, after Schreiber (2003).
model: map
seed: 1
replicates: 200

parameters:
  equations:
    n: n * exp(r * (1 - n) - m / (1 + s * n))
  s: 16
  generations: 2000

sweep:
  case:
    levels:
      past a fold: {r: 2, m: 9.032, initial: {uniform: [0.5, 1]}}
      from rare: {r: 2, m: 1.95, initial: {uniform: [0, 1.0e-6]}}
      past a crisis: {r: 4.5, m: 10.29, initial: {uniform: [0.2, 1]}}
      far from all: {r: 2, m: 5, initial: {uniform: [0.5, 1]}}

measures:
  why: {type: mechanism}
