# A top predator thrives in chaos for a long time, and then dies out without any change in its world.
# The model: McCann and Yodzis (1994).
model: ode
seed: 1
replicates: 1000

parameters:
  equations:
    R: R * (1 - R / K) - grazing
    C: grazing - xc * C - hunting
    P: hunting - xp * P
  terms:
    grazing: xc * yc * C * R / (R + R0)
    hunting: xp * yp * P * C / (C + C0)
  xc: 0.4
  yc: 2.009
  xp: 0.08
  yp: 2.876
  R0: 0.16129
  C0: 0.5
  initial:
    R: 0.55 * uniform(0.99, 1.01)
    C: 0.35 * uniform(0.99, 1.01)
    P: 0.8 * uniform(0.99, 1.01)
  duration: 50000 # a run stops once the predator has collapsed

sweep:
  K: [1, 1.002, 1.01] # the crisis lies between 0.9997 and 0.9998

measures:
  collapse: {type: passage, when: P < 0.1}
