# An invasion keeps a steady speed under thin-tailed dispersal, and accelerates under a fat tail.
# The model: Beverton-Holt growth and a kernel, after Kot, Lewis and van den Driessche (1996).
model: map

parameters:
  equations:
    n: 2 * n / (1 + n)
  patches: 1201
  boundary: reflecting
  dispersal: 1
  initial: if(patch == 1, 1, 0)
  generations: 500

sweep:
  tail:
    levels:
      gaussian: {kernel: exp(-distance^2 / 8)}
      exponential: {kernel: exp(-distance / 2)}
      fat: {kernel: exp(-sqrt(2 * distance))}

measures: # when the front reaches each patch
  at_100: {type: passage, when: "n[100] > 0.5"}
  at_200: {type: passage, when: "n[200] > 0.5"}
  at_400: {type: passage, when: "n[400] > 0.5"}
  at_800: {type: passage, when: "n[800] > 0.5"}
