"""The stretch of a run in which it is chaotic: disturbances grow steadily, and states that were close part.

Growth alone is not enough. A rare invader, or a cycle that repels, stretches a tangent vector just as steadily.
"""

import math

from metasweep.kernels.cache import subroutine
from metasweep.kernels.lanes import Array
from metasweep.measures.mechanism.course import (
    HIGH,
    LAST,
    LOW,
    WHEN,
    Course,
    block_at,
    fill_units,
    oscillates,
)

NO_CHAOS, DOUBTFUL, CHAOTIC = range(3)

# The logarithm of the stretching must set records by this much in the second third of the time, and again in the last.
_STEADY = 2.5
# So many states are compared. Fewer are no evidence, and more cost too much.
_FEWEST, SAMPLES = 20, 44
# States are close if they stay so for this many samples, since a patch's value may recur at another phase.
_IN_A_ROW = 2
# Close states have parted when they are further apart than this share of all pairs. On a cycle, it is about 3 %.
_PARTED = 0.14


@subroutine
def greatest_rise(course: Course, last: int) -> tuple[int, int, bool]:
    """The blocks between which the total stretching gains most, and whether it has clearly stopped by the `last`."""
    total, lowest, first, peak, gain = course.stretching, 0, 0, 0, 0.0
    for block in range(1, last + 1):
        if total[block, HIGH] - total[lowest, LOW] > gain:
            first, peak, gain = lowest, block, total[block, HIGH] - total[lowest, LOW]
        if total[block, LOW] < total[lowest, LOW]:
            lowest = block
    # Along a cycle that follows, tiny records come at any time.
    top, end = total[peak, HIGH], first
    record, since, longest_wait, deepest_fall = total[first, LOW], course.ends[first] * 1.0, 0.0, 0.0
    while end < peak and (end == first or total[end, HIGH] < top - 1):
        end += 1
        deepest_fall = max(deepest_fall, record - total[end, LOW])
        if total[end, HIGH] > record + 1:
            longest_wait = max(longest_wait, total[end, WHEN] - since)
            record, since = total[end, HIGH], total[end, WHEN]
    while end < peak and total[end + 1, HIGH] > total[end, HIGH] + 0.1:
        end += 1
    # A fall at the start that is no deeper than those within belongs to the chaos.
    floor = total[first, LOW] + deepest_fall
    while first > 0 and total[first - 1, HIGH] <= floor + 1:
        first -= 1
    has_fallen = total[last, HIGH] < top - 2 * deepest_fall - 10
    return first, end, has_fallen or course.ends[last] - total[end, WHEN] > 4 * longest_wait + 8


@subroutine
def _highest(course: Course, first: int, last: int) -> float:
    highest = -math.inf
    for block in range(first, last + 1):
        highest = max(highest, course.stretching[block, HIGH])
    return highest


@subroutine
def steep_until(course: Course, first: int, last: int) -> int:
    """Where most of the rise is done. On a nearly neutral attractor it creeps on for long after the chaos."""
    top, block = _highest(course, first, last), first
    while block < last and course.stretching[block, HIGH] < top - 2 * _STEADY:
        block += 1
    return block


@subroutine
def _choose(ends: Array, first: int, last: int, chosen: Array) -> int:
    """Blocks that end at equal distances, from the middle of these. Returns how many."""
    stride = ends[last - 1] - ends[last - 2]
    while (ends[last] - ends[first]) // stride >= 2 * len(chosen):
        stride *= 2
    count, skip = 0, ((ends[last] - ends[first]) // stride - len(chosen)) // 2
    for block in range(first + 1, last + 1):
        if ends[block] & (stride - 1) == 0 and count < len(chosen):
            chosen[count], count, skip = block, count + (skip <= 0), skip - 1
    return count


@subroutine
def _close_states_part(distances: Array, count: int) -> bool:
    """Each state's nearest neighbour is followed (as by Rosenstein et al. 1993), and their distance is ranked."""
    for one in range(count - _IN_A_ROW + 1):
        for other in range(one):
            for later in range(1, _IN_A_ROW):
                distances[one, other] = max(distances[one, other], distances[one + later, other + later])
    count -= _IN_A_ROW - 1
    lag, later = count // 4, distances[SAMPLES]
    for one in range(count - lag):
        nearest, least = 0, math.inf
        for other in range(count - lag):
            distance = distances[max(one, other), min(one, other)]
            if other != one and distance < least:
                nearest, least = other, distance
        place, distance = one, distances[max(one, nearest) + lag, min(one, nearest) + lag]
        while place and later[place - 1] > distance:
            later[place], place = later[place - 1], place - 1
        later[place] = distance
    median, closer = later[(count - lag) // 2], 0
    for one in range(count):
        for other in range(one):
            closer += distances[one, other] < median
    return bool(median > 1e-5 and closer > _PARTED * count * (count - 1) / 2)


@subroutine
def _fill_samples(course: Course, chosen: Array, units: Array, rooted: bool, samples: Array) -> None:
    """After a crash, states differ only in their orders of magnitude, which a high root brings out."""
    for index in range(len(chosen)):
        for row in range(len(units)):
            value = course.patches[chosen[index], row, LAST] / units[row]
            is_rooted = rooted and course.box[0, row] >= 0
            samples[index, row] = math.sqrt(math.sqrt(math.sqrt(math.sqrt(value)))) if is_rooted else value


@subroutine
def _is_irregular(samples: Array, distances: Array) -> bool:
    count, early, late = len(samples), 0.0, 0.0
    for one in range(count):
        for other in range(one):
            distance = 0.0
            for row in range(samples.shape[1]):
                distance = max(distance, abs(samples[one, row] - samples[other, row]))
            distances[one, other] = distance
            early = max(early, distance) if 3 * one < count else early
            late = max(late, distance) if 3 * other >= 2 * count else late
    # A swing that only grows also parts what was close.
    return early > 0.1 * late and _close_states_part(distances, count)


@subroutine
def judge(course: Course, first: int, last: int, units: Array, chosen: Array, samples: Array, distances: Array) -> int:
    """Of the time from the end of the `first` block to that of the `last`. The arrays are room to work in."""
    if last - first < 6:
        return NO_CHAOS
    start, third = course.ends[first], (course.ends[last] - course.ends[first]) / 3
    one, two = block_at(course.ends, start + third), block_at(course.ends, start + 2 * third)
    early, middle, late = _highest(course, first, one), _highest(course, one, two), _highest(course, two, last)
    if max(middle, late) < early + 2 * _STEADY:
        return NO_CHAOS
    fill_units(course, first + 1, last, units)
    if not oscillates(course, first + 1, last, units):
        return NO_CHAOS
    count = _choose(course.ends, first, last, chosen)
    if middle < early + _STEADY or late < middle + _STEADY or count < _FEWEST:
        return DOUBTFUL
    for rooted in False, True:
        _fill_samples(course, chosen[:count], units, rooted, samples)
        if _is_irregular(samples[:count], distances):
            return CHAOTIC
    return DOUBTFUL
