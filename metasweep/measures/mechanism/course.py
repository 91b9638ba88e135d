"""A run's whole course in little memory: its generations in blocks that grow with the time.

A transient is long only if it takes a fair share of the time up to its end, so such blocks always resolve it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from metasweep.kernels.cache import helper, kernel, subroutine
from metasweep.kernels.lanes import Array, aligned, groups_for, to_lanes
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import absolute, at, if_greater, larger, load, smaller, splat, store
from metasweep.measures.base import Interval

# Blocks of one length, in each doubling of the time. That length is a power of two.
BLOCKS = 64

# Of each patch in a block: its last value, its extremes, and the sum of its changes without their signs.
LAST, LOW, HIGH, PATH, _FIELDS = range(5)
# Of the tangent vector's total stretching, in a row after the patches: LAST, LOW, HIGH, and when it was highest.
WHEN = PATH

# A variable that varies by less than this share of its size is measured against that share.
_LEAST_RANGE = 1e-3


@lru_cache(maxsize=16)
def block_ends(generations: int) -> Array:
    """Block 0 is the start."""
    ends = [0]
    while ends[-1] < generations:
        ends.append(min(ends[-1] + 2 ** max((ends[-1] // BLOCKS).bit_length() - 1, 0), generations))
    return np.array(ends, dtype=np.int64)


@kernel
def _add(states: Array, stretching: Array, start: int, rows: Array, ends: Array, first: int, record: Array) -> None:
    """`first` is the block that the interval begins in."""
    groups, generations, patches, _ = states.shape
    for group in range(groups):
        block, step = first, 0
        while step < generations:
            stop = min(ends[block] - start, generations)
            is_new = start + step == ends[block - 1]
            for row in range(len(rows) + 1):
                own, before = at(record[group, block, row], 0), at(record[group, block - is_new, row], 0)
                value = load(before, LAST)
                low, high, path = load(before, LOW), load(before, HIGH), load(before, PATH)
                if is_new:
                    low, high, path = value, value, splat(0.0)
                if row < len(rows):
                    series = at(states[group], rows[row])
                    for each in range(step, stop):
                        following = load(series, each * patches)
                        path, value = path + absolute(following - value), following
                        low, high = smaller(value, low), larger(value, high)
                else:
                    series, high = at(stretching[group], 0), splat(-math.inf) if is_new else high
                    for each in range(step, stop):
                        value = value + load(series, each * stretching.shape[2])
                        path = if_greater(value, high, start + each + 1.0, path)
                        low, high = smaller(value, low), larger(value, high)
                for field, own_value in enumerate((value, low, high, path)):
                    store(own, field, own_value)
            block, step = block + 1, stop


class Courses:
    """Of a batch. Only the patches in `rows` are kept."""

    def __init__(self, initial: Array, rows: Array, generations: int) -> None:
        self.rows, self.ends = rows, block_ends(generations)
        self.record = aligned(groups_for(len(initial)), len(self.ends), len(rows) + 1, _FIELDS, LANES)
        self.record[:, 0] = 0
        self.record[:, 0, :-1, :PATH] = to_lanes(initial[:, rows])[:, :, None]

    def update(self, interval: Interval) -> None:
        first = int(np.searchsorted(self.ends, interval.start, side="right"))
        stretching = interval.stretching
        if not stretching.size:
            (stretching := aligned(*interval.total.shape[:2], 1, LANES)).fill(0)
        _add(interval.states, stretching, interval.start, self.rows, self.ends, first, self.record)

    def states(self, runs: Array, blocks: Array) -> Array:
        return np.asarray(self.record[runs // LANES, blocks, :-1, LAST, runs % LANES])


class Course(NamedTuple):
    """One run's, in compiled code."""

    patches: Array  # (blocks, rows, fields)
    stretching: Array  # (blocks, fields)
    ends: Array
    variables: Array  # that each row belongs to
    box: Array  # (2, rows): room for the extremes of some blocks


@helper
def block_at(ends: Array, time: float) -> int:
    """The last one that has ended by then."""
    low, high = 0, len(ends)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ends[middle] <= time else (low, middle)
    return low


@subroutine
def fill_box(course: Course, first: int, last: int) -> None:
    for row in range(len(course.variables)):
        low, high = math.inf, -math.inf
        for block in range(first, last + 1):
            low, high = min(low, course.patches[block, row, LOW]), max(high, course.patches[block, row, HIGH])
        course.box[0, row], course.box[1, row] = low, high


@subroutine
def fill_units(course: Course, first: int, last: int, units: Array) -> None:
    """Each variable's widest range in these blocks, so that nothing depends on the units that it was written in."""
    fill_box(course, first, last)
    start, rows = 0, len(units)
    while start < rows:
        stop, unit = start, 0.0
        while stop < rows and course.variables[stop] == course.variables[start]:
            low, high = course.box[0, stop], course.box[1, stop]
            unit, stop = max(unit, high - low, _LEAST_RANGE * max(high, -low)), stop + 1
        for row in range(start, stop):
            units[row] = unit if unit > 1e-290 else 1.0
        start = stop


@subroutine
def width(course: Course, first: int, last: int, units: Array) -> float:
    """Of the box around these blocks, which it leaves in `course.box`."""
    fill_box(course, first, last)
    widest = 0.0
    for row in range(len(units)):
        widest = max(widest, (course.box[1, row] - course.box[0, row]) / units[row])
    return widest


@subroutine
def travel(course: Course, first: int, last: int, units: Array) -> float:
    """The longest way that a patch goes in these blocks."""
    longest = 0.0
    for row in range(len(units)):
        path = 0.0
        for block in range(first, last + 1):
            path += course.patches[block, row, PATH]
        longest = max(longest, path / units[row])
    return longest


@subroutine
def apart(course: Course, one: int, other: int, units: Array) -> float:
    """The distance between the last states of two blocks."""
    distance = 0.0
    for row in range(len(units)):
        distance = max(distance, abs(course.patches[one, row, LAST] - course.patches[other, row, LAST]) / units[row])
    return distance


@subroutine
def oscillates(course: Course, first: int, last: int, units: Array) -> bool:
    """Whether it goes to and fro three times or more."""
    return bool(travel(course, first, last, units) > 6 * width(course, first, last, units))
