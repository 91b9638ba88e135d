"""Signs that a run had a long transient of another kind, or that its course cannot show whether it had one."""

import math

from metasweep.kernels.cache import subroutine
from metasweep.kernels.lanes import Array
from metasweep.measures.mechanism.course import LAST, LOW, Course, block_at, oscillates, travel, width

# A change of an oscillation's extremes by this share of the range is another regime.
_SHIFT = 0.1
# An exponential approach changes them afterwards by at most six times what it did during a plateau.
_ABRUPT = 12
# Shares of its range: under which a population has crashed, and over which it has recovered.
_CRASHED, _RECOVERED = 1e-6, 0.01
# Crashes have faded once their troughs are this many times higher.
_FADED = 1000


@subroutine
def _shift(course: Course, earlier: Array, units: Array) -> float:
    """From the `earlier` box to the present one, which takes its place."""
    shift = 0.0
    for side in range(2):
        for row in range(len(units)):
            shift = max(shift, abs(course.box[side, row] - earlier[side, row]) / units[row])
            earlier[side, row] = course.box[side, row]
    return shift


@subroutine
def plateau(course: Course, last: int, units: Array, earlier: Array) -> float:
    """The latest time up to which an oscillation kept its extremes for long, only to lose them soon after; or 0."""
    ends, time = course.ends, 0.8 * course.ends[last]
    while time >= 24:
        one, two, three = block_at(ends, time / 3), block_at(ends, 2 * time / 3), block_at(ends, time)
        later = min(3 * time, ends[last])
        if oscillates(course, one + 1, two, units):
            _shift(course, earlier, units)
            if oscillates(course, two + 1, three, units):
                drift = _shift(course, earlier, units)
                width(course, block_at(ends, max(0.7 * later, later - time) + 1), block_at(ends, later), units)
                if _shift(course, earlier, units) > max(_SHIFT, _ABRUPT * drift):
                    return time
        time /= 1.5
    return 0.0


@subroutine
def slows_down(course: Course, last: int, units: Array) -> bool:
    """Whether it keeps its full swing, but ever more slowly, as beside a heteroclinic cycle."""
    ends, end = course.ends, course.ends[last]
    eighth, quarter, half = block_at(ends, end / 8), block_at(ends, end / 4), block_at(ends, end / 2)
    if eighth == quarter or not oscillates(course, eighth + 1, quarter, units):
        return False
    swing = width(course, eighth + 1, quarter, units)
    if swing < _SHIFT or width(course, block_at(ends, 0.75 * end), last, units) < 0.95 * swing:
        return False
    before = travel(course, eighth + 1, quarter, units) / (ends[quarter] - ends[eighth])
    return bool(travel(course, half + 1, last, units) / (end - ends[half]) < 0.7 * before)


@subroutine
def crashes_fade(course: Course, last: int, units: Array) -> bool:
    """Whether a population crashes twice or more in the first half, and never nearly so deeply in the second.

    Each crash is then much like the next, so that no one lull stands out.
    """
    half = block_at(course.ends, course.ends[last] / 2)
    for row in range(len(units)):
        crashes, is_up, again, late = 0, False, math.inf, math.inf
        for block in range(last + 1):
            low = course.patches[block, row, LOW]
            if block > half:
                late = min(late, low)
                continue
            if is_up and low < _CRASHED * units[row]:
                crashes, is_up = crashes + 1, False
            again = min(again, low) if crashes > 1 else again
            is_up = is_up or course.patches[block, row, LAST] > _RECOVERED * units[row]
        if again > 0 and late > _FADED * again:
            return True
    return False


@subroutine
def drifts(course: Course, last: int, units: Array) -> bool:
    """Whether it is still on its way somewhere at its end."""
    end = course.ends[last]
    half = min(block_at(course.ends, end / 2) + 1, last)
    is_moving = width(course, min(block_at(course.ends, 0.75 * end) + 1, last), last, units) > 0.02
    return is_moving and travel(course, half, last, units) < 2 * width(course, half, last, units)


@subroutine
def is_too_fast(course: Course, speeds: Array, last: int, units: Array) -> bool:
    """Whether a whole lull could hide between a flow's outputs."""
    if last < 4 or width(course, 4, last, units) < 0.01 < width(course, 0, last, units):
        return True
    if oscillates(course, 1, last, units):
        return False
    slowest = speeds[1]
    for block in range(2, min(last, 16) + 1):
        if speeds[block] > max(2 * slowest, 0.2):
            return True
        slowest = min(slowest, speeds[block])
    return False
