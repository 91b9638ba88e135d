"""Runs that a solver cannot follow: what is mended, what is given up, and what their outputs then are."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import FLOOR, NONE, give_up, has_stepped, least_step
from metasweep.engine.flow.polynomials import TERMS, put_line, take_step
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, equal, put, unless, where
from metasweep.kernels.vector import Rows, Vector, absolute, all_greater, at, fma, larger, load, smaller, splat, store
from metasweep.measures.totals import DIVERGED_ABOVE

PATCHES = DETAIL
# The last two have a row for each variable: whether it has sunk to the floor, and has no source but the state.
_STATE, _RATES, _POLYNOMIALS, _SUNK, _CLOSED = range(2, 7)

_MOST_NUDGES = 8.0


@subroutine
def _nudge(control: Rows, state: Rows, rates: Rows, polynomials: Rows, rows: int) -> None:
    """Over a point beyond which the formulas are undefined, as where a root of a population reaches zero.

    It is one step of Euler's, a few times the shortest, and whatever it would take across zero stops there.
    """
    now = load(control, c.NOW)
    lanes = equal(load(control, c.FAULT), c.UNDEFINED) * below(load(control, c.STRAIN), _MOST_NUDGES)
    lanes = lanes * where(load(control, c.TRYING), below(load(control, c.TRYING), least_step(now) * 1.5), 0.0)
    length = least_step(now) * 16.0
    for row in range(rows):
        lanes = lanes * below(absolute(load(rates, row)), math.inf)
    for row in range(rows):
        old = load(state, row)
        new = fma(length, load(rates, row), old)
        new = where(below(0.0, old) * below(new, 0.0) + below(old, 0.0) * below(0.0, new), 0.0, new)
        put_line(at(polynomials, TERMS * row), lanes, old, new - old)
        put(state, row, lanes, new)
    recent = below(now - load(control, c.SINCE), length * 1e3)
    put(control, c.STRAIN, lanes, fma(recent, load(control, c.STRAIN), 1.0) * recent)
    put(control, c.SINCE, lanes, now)
    put(control, c.TRIES, lanes, splat(0.0))
    put(control, c.FAULT, lanes, splat(0.0))
    put(control, c.TRYING, lanes, length)
    put(control, c.TARGET, lanes, now + length)
    take_step(control, lanes)


@subroutine
def _abandon(control: Rows, lanes: Vector, state: Rows, rates: Rows, polynomials: Rows, rows: int) -> None:
    """One last step without end, in which what has escaped is infinite. After any other fault, all is undefined."""
    fault, horizon = load(control, c.FAULT), least_step(load(control, c.NOW)) * 1e4
    # A solver that was stuck from the start has met a rate that is too fast, and no blow-up.
    under_way = below(20.0, load(control, c.STEPS))
    stuck = (equal(fault, c.TOO_FAST) + equal(fault, c.UNDEFINED)) * under_way
    for row in range(rows):
        # What has just crossed zero also grows very fast for its size, and is what makes a root undefined.
        stuck = stuck * equal(load(rates, row), load(rates, row))
    outran = equal(fault, c.ESCAPED) * under_way
    escaped = blew_up = splat(0.0)
    for row in range(rows):
        value = load(state, row)
        soaring = below(1.0, horizon * load(rates, row) / value) * below(1e-100, absolute(value))
        beyond = at_most(DIVERGED_ABOVE, absolute(value))
        gone = stuck * soaring + beyond
        put(state, row, lanes * gone, value * math.inf)
        escaped, blew_up = escaped + gone, blew_up + stuck * gone + outran * soaring * beyond
    put(control, c.FAULT, lanes * blew_up, splat(c.BLEW_UP))
    for row in range(rows):
        put_line(at(polynomials, TERMS * row), lanes, where(escaped, load(state, row), math.nan), splat(0.0))
        put(state, row, lanes, splat(0.0))
    put(control, c.TRYING, lanes, splat(math.inf))
    put(control, c.TARGET, lanes, splat(math.inf))
    take_step(control, lanes)


def ending(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    shared = rows_at(own, c.SHARED, 0)
    for group in range(first, stop):
        control = rows_at(own, c.CONTROL, group)
        due = load(control, c.FAULT) * unless(load(control, c.TAKEN)) * at_most(load(control, c.NOW), shared[c.END])
        if anywhere(due):
            state, rates = rows_at(own, _STATE, group), rows_at(own, _RATES, group)
            polynomials = rows_at(own, _POLYNOMIALS, group)
            _nudge(control, state, rates, polynomials, own[ROWS])
            _abandon(control, due * load(control, c.FAULT), state, rates, polynomials, own[ROWS])


@helper
def _held(value: Vector, before: Vector) -> Vector:
    """At the floor if it has sunk to it, and at zero if it has not risen to it."""
    sign = below(0.0, before) * below(0.0, value) - below(before, 0.0) * below(value, 0.0)
    return where(below(absolute(value), FLOOR), sign * FLOOR, value)


@subroutine
def _hold_at_floor(own: Rows, group: int, lanes: Vector) -> None:
    """If a variable with no source but the state climbs back from there, its time would be wrong."""
    control, state, patches = rows_at(own, c.CONTROL, group), rows_at(own, _STATE, group), own[PATCHES]
    polynomials, sunk, closed = (
        rows_at(own, _POLYNOMIALS, group),
        rows_at(own, _SUNK, group),
        rows_at(own, _CLOSED, group),
    )
    for variable in range(own[ROWS] // patches):
        size = splat(0.0)
        for row in range(variable * patches, (variable + 1) * patches):
            put(state, row, lanes, _held(load(state, row), load(polynomials, TERMS * row)))
            size = larger(absolute(load(state, row)), size)
        was_sunk = load(sunk, variable) * below(0.0, size) * below(size, 1e-220)
        put(sunk, variable, lanes, larger(was_sunk, equal(size, FLOOR) * load(closed, variable)))
        climbing = lanes * was_sunk * below(NONE, size)
        put(control, c.CULPRIT, climbing, splat(float(variable)))
        give_up(control, climbing, c.UNDERFLOWED)


def bounding(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Keeps the state within the range of floats."""
    for group in range(first, stop):
        control, state = rows_at(own, c.CONTROL, group), rows_at(own, _STATE, group)
        lanes, least, largest = has_stepped(control), load(control, c.LEAST), splat(0.0)
        latest = splat(math.inf)
        for row in range(own[ROWS]):
            size = absolute(load(state, row))
            latest, largest = smaller(size, latest), larger(size, largest)
        if not all_greater(smaller(least, latest), 1e-200):
            _hold_at_floor(own, group, lanes)
        put(control, c.LEAST, lanes, latest)
        put(control, c.PEAK, lanes, larger(largest, load(control, c.PEAK)))
        store(control, c.STEPS, load(control, c.STEPS) + lanes)
        if not all_greater(DIVERGED_ABOVE, largest):
            give_up(control, lanes * at_most(DIVERGED_ABOVE, largest), c.ESCAPED)
