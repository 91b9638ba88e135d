"""Conditions followed through each step: when one first holds, and when the state comes back to a section."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import has_stepped
from metasweep.engine.flow.scanning import first_change
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, ROWS, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, put, unless, where
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, Vector, at, lane_of, larger, load, local_rows, smaller, splat, store
from metasweep.measures.located import ABOVE, CONFIRMED, REPEATS, RETURNS, SINCE

# After a scan's operands: the condition's value, the program that gives it and sets the switches, what is found, the
# settings, and the state at the clock's time.
_HOLDS, _JUDGING, _FOUND, _SETTINGS, _SEEN = range(4, 9)
LONGEST = DETAIL + 2


@helper
def _holds(own: Rows, group: int, lanes: Vector, time: Vector) -> Vector:
    control = rows_at(own, c.CONTROL, group)
    store(control, c.CLOCK, where(lanes, time, load(control, c.BEGAN)))
    perform_nested(own, _JUDGING, group, 0)
    return lanes * below(0.0, load(rows_at(own, _HOLDS, group), 0))


def passing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Its settings are `hold` and `after`."""
    hold, after = rows_at(own, _SETTINGS, 0)[0], rows_at(own, _SETTINGS, 0)[1]
    for group in range(first, stop):
        control, found = rows_at(own, c.CONTROL, group), rows_at(own, _FOUND, group)
        now, time = load(control, c.NOW), larger(load(control, c.BEGAN), after)
        lanes = load(control, c.TAKEN) * at_most(math.inf, load(found, CONFIRMED)) * below(time, now)
        while anywhere(lanes):
            put(
                found, SINCE, lanes, where(_holds(own, group, lanes, time), smaller(load(found, SINCE), time), math.inf)
            )
            due = load(found, SINCE) + hold
            # A run that has escaped stays beyond any bound.
            due = where(has_stepped(control), due, where(below(due, math.inf), time, due))
            lanes_open = lanes * below(time, due) * has_stepped(control)
            time = where(lanes_open, first_change(own, group, lanes_open, time, now)[1], math.inf)
            confirmed = lanes * below(due, math.inf) * at_most(due, smaller(time, now))
            put(found, CONFIRMED, confirmed, due)
            lanes = lanes_open * unless(confirmed) * below(time, now)


@subroutine
def _note_return(own: Rows, found: Rows, seen: Rows, time: float, settings: Rows) -> None:
    """Of the lane that `found` and `seen` point to."""
    rows, longest, count = own[ROWS], own[LONGEST], int(found[RETURNS * LANES])
    ring, kept, size = at(found, REPEATS + 2 * longest), 2 * longest + 1, 0.0
    latest = at(ring, count % kept * (rows + 1))
    latest[0] = time
    for row in range(rows):
        latest[(row + 1) * LANES], size = seen[row * LANES], max(size, abs(seen[row * LANES]))
    for lag in range(1, min(longest + 1, count)):
        earlier = at(ring, (count - lag) % kept * (rows + 1))
        period = time - earlier[0]
        before = at(ring, (count - 1) % kept * (rows + 1))[0] - at(ring, (count - 1 - lag) % kept * (rows + 1))[0]
        limit, row = settings[0] + settings[1] * size, 1
        while row <= rows and abs(latest[row * LANES] - earlier[row * LANES]) <= limit:
            row += 1
        repeats = at(found, REPEATS + 2 * (lag - 1))
        if not repeats[0]:
            repeats[LANES] = earlier[0]
        # Beside a saddle, states can be alike while each round takes longer than the last.
        is_same = row > rows and abs(period - before) * size <= 10 * limit * period
        repeats[0] = repeats[0] + 1 if is_same else 0
    found[RETURNS * LANES] = count + 1


def returning(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Its settings are the absolute and relative tolerance, and the end of the run."""
    settings, rising = rows_at(own, _SETTINGS, 0), local_rows(1)
    for group in range(first, stop):
        control, found = rows_at(own, c.CONTROL, group), rows_at(own, _FOUND, group)
        time, end = load(control, c.BEGAN), smaller(load(control, c.NOW), settings[2])
        lanes = has_stepped(control) * below(time, end)
        while anywhere(lanes):
            holds = _holds(own, group, lanes, time)
            store(rising, 0, where(holds * unless(load(found, ABOVE)), time, splat(0.0)))
            put(found, ABOVE, lanes, holds)
            for lane in range(LANES):
                if rising[lane] > 0:
                    seen = lane_of(rows_at(own, _SEEN, group), lane)
                    _note_return(own, lane_of(found, lane), seen, rising[lane], settings)
            time = first_change(own, group, lanes, time, end)[1]
            lanes = lanes * below(time, end)
