# Run 1 fails, 2 diverges, 3 dies, and 4 is failed by one measure.
model: gated
sweep: {x: {from: 1, to: 24, step: 1}}
measures: {cycle: period, first: fussy}
