"""How far down a run is, and has been: a few numbers per lane, which a source keeps up in every generation."""

import math

import numpy as np

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array, to_lanes
from metasweep.kernels.vector import Rows, Vector, all_greater, at, if_greater, larger, load, smaller, splat, store

# A run is down while its size, which is its largest patch, is under this share of the largest that it has had.
DOWN = 1e-10
# Under this, offspring are rounded so coarsely that a decline can stall short of zero.
BOTTOM = 1e-234
# Generations at the bottom, without growth, that show it to be no trough.
HOLD = 8

# The rows: the size now and at most; the last generation up; the longest trough that it came back from; its level and
# its time at the bottom; and the generation in which that time reached HOLD, or infinity.
SIZE, PEAK, UP, LONGEST, _LEVEL, HELD, GONE = range(7)


def first_troughs(initial_size: Array) -> Array:
    """Shaped (groups, rows, lanes)."""
    rows = np.zeros((len(initial_size), GONE + 1))
    rows[:, SIZE] = rows[:, PEAK] = initial_size
    rows[:, GONE] = math.inf
    return to_lanes(rows)


@helper
def line_under(peak: Vector) -> Vector:
    """A run is down while it is under this."""
    return larger(peak * DOWN, BOTTOM)


@helper
def note_size(size: Vector, generation: float, troughs: Rows) -> None:
    peak, up = larger(size, load(troughs, PEAK)), load(troughs, UP)
    line = line_under(peak)
    store(troughs, SIZE, size)
    store(troughs, PEAK, peak)
    if all_greater(size, line) and all_greater(up, generation - 2):
        store(troughs, UP, splat(generation))
        return
    longest, level, gone = load(troughs, LONGEST), load(troughs, _LEVEL), load(troughs, GONE)
    held = if_greater(BOTTOM, size, if_greater(size, level, 0.0, load(troughs, HELD) + 1.0), 0.0)
    gone = if_greater(held, HOLD - 1.0, smaller(gone, generation), gone)
    store(troughs, UP, if_greater(line, size, up, generation))
    store(troughs, LONGEST, if_greater(line, size, longest, larger((generation - 1) - up, longest)))
    store(troughs, _LEVEL, if_greater(held, 0.0, level, if_greater(BOTTOM, size, size, 0.0)))
    store(troughs, HELD, held)
    store(troughs, GONE, if_greater(line, size, gone, math.inf))


@kernel
def note_sizes(sizes: Array, start: int, troughs: Array) -> None:
    """For a whole interval, shaped (groups, generations, lanes)."""
    for group in range(len(sizes)):
        for step in range(sizes.shape[1]):
            note_size(load(sizes[group], step), start + step + 1.0, at(troughs[group], 0))
