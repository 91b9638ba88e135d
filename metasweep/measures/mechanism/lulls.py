"""Lulls: stretches in which a run is far slower than it later becomes, and which do not recur unchanged."""

import math

from metasweep.kernels.cache import subroutine
from metasweep.kernels.lanes import Array
from metasweep.measures.mechanism.course import (
    HIGH,
    LAST,
    LOW,
    PATH,
    Course,
    apart,
    block_at,
    oscillates,
    travel,
    width,
)

# A lull's first, slowest and last block; its times; the top speed after it over its least, and the same of the
# variable that moves on; and whether it may recur.
FIRST, SLOWEST, FINAL, START, END, DEPTH, OWN_DEPTH, UNSURE, FIELDS = range(9)

# A run is in a lull while it is under this share of the top speed that follows.
_SLOW = 0.15
# For one that has not ended, it is this share of the top speed before.
_SLOW_SO_FAR = 0.03
# Distances, in ranges: within which two lulls are in one place, and within which a run lingers at a state.
_SAME_PLACE, _NEAR = 0.1, 0.2
_FEWEST_BLOCKS = 4
# Lulls must have taken this share of the time up to the end of one, or something else made the transient long.
_SHARE = 1 / 3


@subroutine
def _fastest_row(course: Course, block: int, units: Array) -> int:
    fastest, paths = 0, course.patches[block, :, PATH]
    for row in range(1, len(units)):
        fastest = row if paths[row] / units[row] > paths[fastest] / units[fastest] else fastest
    return fastest


@subroutine
def fill_speeds(course: Course, last: int, units: Array, speeds: Array) -> None:
    """In ranges per generation."""
    speeds[0] = math.inf
    for block in range(1, last + 1):
        path = 1e-290
        for row in range(len(units)):
            path = max(path, course.patches[block, row, PATH] / units[row])
        speeds[block] = path / (course.ends[block] - course.ends[block - 1])


@subroutine
def _crossing(ends: Array, speeds: Array, block: int, level: float) -> float:
    """The time at which the speed passes the level, between the middles of this block and the next."""
    if block == 0:
        return 0.0
    share = math.log(level / speeds[block]) / math.log(speeds[block + 1] / speeds[block])
    return float(ends[block - 1] + ends[block] + min(max(share, 0.0), 1.0) * (ends[block + 1] - ends[block - 1])) / 2


@subroutine
def _describe(ends: Array, speeds: Array, first: int, final: int, level: float, lull: Array) -> None:
    slowest = first
    for block in range(first, final + 1):
        slowest = block if speeds[block] < speeds[slowest] else slowest
    lull[FIRST], lull[SLOWEST], lull[FINAL] = first, slowest, final
    lull[OWN_DEPTH] = lull[UNSURE] = 0
    lull[START], lull[DEPTH] = _crossing(ends, speeds, first - 1, level), level / _SLOW / speeds[slowest]


@subroutine
def _moves_on(course: Course, slowest: int, fastest: int, units: Array) -> bool:
    """By more than the jitter of a run at rest."""
    row = _fastest_row(course, fastest, units)
    own, value = course.patches[fastest, row], course.patches[slowest, row, LAST]
    return bool(max(own[HIGH] - value, value - own[LOW]) > 1e-4 * abs(value) + 1e-12 * units[row])


@subroutine
def _own_depth(course: Course, lull: Array, fastest: int, units: Array) -> float:
    """Of the row that moves on, in the middle third of the lull. Another, which drifts, is as fast there as ever."""
    ends, row, third = course.ends, _fastest_row(course, fastest, units), (lull[END] - lull[START]) / 3
    before, last, path = block_at(ends, lull[START] + third), block_at(ends, lull[END] - third) + 1, 1e-290
    for block in range(before + 1, last + 1):
        path += course.patches[block, row, PATH]
    top = course.patches[fastest, row, PATH] / (ends[fastest] - ends[fastest - 1])
    return float(top * (ends[last] - ends[before]) / path)


@subroutine
def find(course: Course, speeds: Array, last: int, units: Array, lulls: Array) -> int:
    """Row 0 gets the lull that the run may be in at its end, and the others follow, the latest first."""
    top = 0.0
    for block in range(1, last + 1):
        top = max(top, speeds[block])
    first, level = last, max(_SLOW_SO_FAR * top, 1.5 * speeds[last])
    while speeds[first - 1] < level:
        first -= 1
    _describe(course.ends, speeds, first, last, level, lulls[0])
    lulls[0, END], lulls[0, DEPTH] = course.ends[last], top / speeds[last]

    count, fastest, final = 1, last, 0
    for block in range(last - 1, 0, -1):
        level = _SLOW * speeds[fastest]
        if speeds[block] < level:
            final = max(final, block)
            if speeds[block - 1] >= level:
                if final > block and count < len(lulls):
                    _describe(course.ends, speeds, block, final, level, lulls[count])
                    lulls[count, END] = _crossing(course.ends, speeds, final, level)
                    lulls[count, OWN_DEPTH] = _own_depth(course, lulls[count], fastest, units)
                    count += _moves_on(course, int(lulls[count, SLOWEST]), fastest, units)
                final = 0
        elif speeds[block] > speeds[fastest]:
            fastest = block
    return count


@subroutine
def length(lull: Array) -> float:
    return float(lull[END] - lull[START])


@subroutine
def _recurs(course: Course, lulls: Array, index: int, units: Array) -> bool:
    """A lull that is cut short by the run's start or end may be the same as this one, which makes this one unsure."""
    own = lulls[index]
    for other in range(len(lulls)):
        twin = lulls[other]
        overlaps = twin[FIRST] <= own[FINAL] and own[FIRST] <= twin[FINAL]
        if overlaps or apart(course, int(own[SLOWEST]), int(twin[SLOWEST]), units) > _SAME_PLACE:
            continue
        if other > index and length(twin) * 1.15 + 0.02 * own[END] >= length(own):
            return True
        if 0 < other < index and length(twin) * 1.5 >= length(own):
            return True
        if index and other == len(lulls) - 1 and twin[START] == 0:
            own[UNSURE] = 1
    return False


@subroutine
def longest(course: Course, lulls: Array, units: Array, shortest: float, of_end: bool) -> int:
    """Of those that have ended, or only the one `of_end`: the longest that counts, or -1."""
    best = -1
    for index in range(1) if of_end else range(1, len(lulls)):
        own = lulls[index]
        if own[FINAL] - own[FIRST] + 1 < _FEWEST_BLOCKS or length(own) < shortest:
            continue
        if (best < 0 or length(own) > length(lulls[best])) and not _recurs(course, lulls, index, units):
            best = index
    return best


@subroutine
def _keeps_swinging(course: Course, first: int, final: int, units: Array) -> bool:
    """A small cycle, or chaos on a small scale, is slow only beside what follows it."""
    ends = course.ends
    quarter = (ends[final] - ends[first - 1]) / 4
    one, two, three = (
        block_at(ends, ends[final] - 3 * quarter),
        block_at(ends, ends[final] - 2 * quarter),
        block_at(ends, ends[final] - quarter),
    )
    if not (one < two < three and oscillates(course, one + 1, three, units)):
        return False
    earlier, later = travel(course, one + 1, two, units), travel(course, two + 1, three, units)
    return bool(earlier < 2 * later < 4 * earlier and earlier > 1e-6)


@subroutine
def explains(course: Course, lulls: Array, index: int, units: Array) -> bool:
    """Whether lulls took enough of the time so far, and the run lingered at one state in this one."""
    own = lulls[index]
    first, slowest, final, slow = int(own[FIRST]), int(own[SLOWEST]), int(own[FINAL]), length(own)
    for other in range(index + 1, len(lulls)):
        slow += length(lulls[other]) * (lulls[other, FINAL] < first)
    if slow < _SHARE * own[END] or _keeps_swinging(course, first, final, units):
        return False
    # One that has not ended may have shown nothing yet of its range.
    if index == 0 and not oscillates(course, first, final, units) and width(course, first, final, units) > _NEAR:
        return True
    near = 0.0
    for block in range(first, final + 1):
        distance = 0.0
        for row in range(len(units)):
            patch, value = course.patches[block, row], course.patches[slowest, row, LAST]
            distance = max(distance, (patch[HIGH] - value) / units[row], (value - patch[LOW]) / units[row])
        near += (course.ends[block] - course.ends[block - 1]) * (distance <= _NEAR)
    return bool(2 * near >= course.ends[final] - course.ends[first - 1])
