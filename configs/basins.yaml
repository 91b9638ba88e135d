# Which cycle two chaotic patches calm down into depends on where they start, in a fine pattern.
# The model: two logistic patches, after Hastings (1993).
model: map

parameters:
  equations:
    x: r * x * (1 - x)
  r: 3.8
  patches: 2
  dispersal: 0.15
  initial: if(patch == 1, first, second)
  generations: 2000

sweep:
  first: {from: 0.002, to: 0.998, count: 250}
  second: {from: 0.001, to: 0.997, count: 250} # never equal to the first, since an even start stays even

measures:
  settled: {type: attractor, longest: 64}

analysis:
  factors: []
