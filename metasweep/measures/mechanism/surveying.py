"""What the courses of a batch show by themselves, before the equations are asked."""

from typing import NamedTuple

import numpy as np

from metasweep.kernels.cache import kernel, subroutine
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.measures.mechanism import chaos, lulls, oddities
from metasweep.measures.mechanism.course import HIGH, LOW, PATH, WHEN, Course, Courses, block_at, fill_units

PLAIN, SLOWING, CRASHING, DRIFTING, TOO_FAST = range(5)
_MOST_LULLS = 200


class Survey(NamedTuple):
    """Of each run. Times are in generations, and a lull that does not count is all zeros."""

    units: Array
    chaos: Array
    chaos_start: Array
    chaos_end: Array
    chaos_lasts: Array
    ended_lull: Array
    last_lull: Array
    lingers: Array  # (runs, 2): whether each of the two can explain the transient
    plateau: Array
    oddity: Array


class Limits(NamedTuple):
    shortest: Array  # lull of each run. Within a lag, one variable can pause while its past still moves
    continuous: bool
    chaos_alone: bool


class _Room(NamedTuple):
    box: Array
    earlier: Array
    units: Array
    speeds: Array
    lulls: Array
    chosen: Array
    samples: Array
    distances: Array


@subroutine
def _before_escape(course: Course, last: int, sizes: Array) -> int:
    """The last block before a run that diverges begins its final growth."""
    for block in range(last + 1):
        sizes[block] = sizes[block - 1] if block else 0.0
        for row in range(len(course.variables)):
            sizes[block] = max(sizes[block], course.patches[block, row, HIGH], -course.patches[block, row, LOW])
    while last > 8 and sizes[last] > 2 * sizes[last - 8]:
        last -= 1
    return last


@subroutine
def _before_freezing(course: Course, last: int) -> int:
    """A run that sits exactly on an unstable state stretches tangents for ever."""
    while last > 0:
        for row in range(len(course.variables)):
            if course.patches[last, row, PATH] > 0:
                return last
        last -= 1
    return 0


@subroutine
def _note_lulls(course: Course, last: int, limits: Limits, room: _Room, found: Survey, run: int) -> None:
    units, end = found.units[run], course.ends[last]
    lulls.fill_speeds(course, last, units, room.speeds)
    table = room.lulls[: lulls.find(course, room.speeds, last, units, room.lulls)]
    # Where disturbances have long been dying away, the run is at no saddle or ghost.
    is_drawn_in = course.stretching[last, HIGH] < course.stretching[block_at(course.ends, end / 2), HIGH] - 10
    for of_end in range(2):
        # After one lull, though, they die away on the way into a deeper one.
        if of_end and is_drawn_in and not found.lingers[run, 0]:
            break
        index = lulls.longest(course, table, units, limits.shortest[run], of_end == 1)
        if index >= 0:
            for field in range(lulls.FIELDS):
                (found.last_lull if of_end else found.ended_lull)[run, field] = table[index, field]
            found.lingers[run, of_end] = lulls.explains(course, table, index, units)
    if limits.continuous and oddities.is_too_fast(course, room.speeds, last, units):
        found.oddity[run] = TOO_FAST
    elif oddities.slows_down(course, last, units):
        found.oddity[run] = SLOWING
    elif oddities.crashes_fade(course, last, units):
        found.oddity[run] = CRASHING
    elif not is_drawn_in and oddities.drifts(course, last, units):
        found.oddity[run] = DRIFTING


@subroutine
def _note_chaos(course: Course, last: int, stopped: int, room: _Room, found: Survey, run: int) -> None:
    """`stopped` is the generation in which the run escaped, died or froze, or 0."""
    first, final, has_ended = chaos.greatest_rise(course, last)
    ends, lull = course.ends, found.ended_lull[run]
    # Tangents are stretched on the way out of a lull too, which is no part of the chaos before or after it.
    margin = 0.1 * (ends[final] - ends[first])
    if found.lingers[run, 0] and lulls.length(lull) > margin:
        if lull[lulls.START] < ends[first] + margin and first < lull[lulls.FINAL]:
            first = min(int(lull[lulls.FINAL]), final)
        elif lull[lulls.END] > ends[final] - margin and lull[lulls.FIRST] < final:
            final, has_ended = max(int(lull[lulls.FIRST]), first), True
    found.chaos[run] = chaos.judge(course, first, final, room.units, room.chosen, room.samples, room.distances)
    if found.chaos[run] == chaos.NO_CHAOS:
        steep = chaos.steep_until(course, first, final)
        verdict = chaos.judge(course, first, steep, room.units, room.chosen, room.samples, room.distances)
        if verdict != chaos.NO_CHAOS:
            found.chaos[run], final, has_ended = chaos.DOUBTFUL, steep, True
    found.chaos_start[run], found.chaos_lasts[run] = ends[first], not (has_ended or stopped)
    found.chaos_end[run] = course.stretching[final, WHEN] if has_ended else stopped or ends[last]


@kernel
def _survey(
    record: Array,
    ends: Array,
    variables: Array,
    diverged: Array,
    died: Array,
    limits: Limits,
    room: _Room,
    found: Survey,
) -> None:
    for run in range(len(diverged)):
        own = record[run // LANES, :, :, :, run % LANES]
        course = Course(own[:, :-1], own[:, -1], ends, variables, room.box)
        last = block_at(ends, diverged[run] - 1)
        if last == 0:
            continue
        if diverged[run] <= ends[-1]:
            last = _before_escape(course, last, room.speeds)
        alive = _before_freezing(course, min(last, block_at(ends, died[run])))
        stopped = min(ends[alive + 1], diverged[run] - 1, died[run]) if alive < len(ends) - 1 else 0
        fill_units(course, 0, last, found.units[run])
        if not limits.chaos_alone:
            _note_lulls(course, last, limits, room, found, run)
        _note_chaos(course, alive, stopped, room, found, run)
        if not limits.chaos_alone and found.chaos[run] != chaos.CHAOTIC:
            found.plateau[run] = oddities.plateau(course, last, found.units[run], room.earlier)


def survey(courses: Courses, variables: Array, diverged: Array, died: Array, limits: Limits) -> Survey:
    runs, rows = len(diverged), len(variables)
    room = _Room(
        box=np.empty((2, rows)),
        earlier=np.zeros((2, rows)),
        units=np.empty(rows),
        speeds=np.empty(len(courses.ends)),
        lulls=np.empty((_MOST_LULLS, lulls.FIELDS)),
        chosen=np.empty(chaos.SAMPLES, dtype=np.int64),
        samples=np.empty((chaos.SAMPLES, rows)),
        distances=np.empty((chaos.SAMPLES + 1, chaos.SAMPLES)),
    )
    found = Survey(
        units=np.ones((runs, rows)),
        chaos=np.zeros(runs, dtype=np.int64),
        chaos_start=np.zeros(runs),
        chaos_end=np.zeros(runs),
        chaos_lasts=np.zeros(runs, dtype=bool),
        ended_lull=np.zeros((runs, lulls.FIELDS)),
        last_lull=np.zeros((runs, lulls.FIELDS)),
        lingers=np.zeros((runs, 2), dtype=bool),
        plateau=np.zeros(runs),
        oddity=np.zeros(runs, dtype=np.int64),
    )
    beyond = courses.ends[-1] + 1
    _survey(
        courses.record,
        courses.ends,
        variables,
        np.minimum(diverged, beyond),
        np.minimum(died, beyond),
        limits,
        room,
        found,
    )
    return found
