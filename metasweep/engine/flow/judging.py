"""Whether a Runge–Kutta step is good enough, and how long the next should be.

Each row's error is relative to its own size, so a trough is followed as well as a peak.
"""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import FLOOR, NONE, give_up, least_step
from metasweep.engine.flow.polynomials import TERMS, take_step
from metasweep.engine.flow.stages import weighted_sum
from metasweep.engine.flow.tableau import DENSE, ERRORS, RESULT
from metasweep.engine.memory import unrolled
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, ROWS, instruction_routine, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, equal, put, unless, where
from metasweep.kernels.vector import Rows, Vector, absolute, at, fma, larger, load, smaller, splat, sqrt, store

PATCHES = DETAIL
# Its operands: the state; the bounds on rounding, which the stages' rates follow; the result; the state of the stage
# before the result; and the polynomials.
_STATE, _ROUNDINGS, _RESULT, _BEFORE, _POLYNOMIALS = range(2, 7)

# An error estimate cannot be better than this many times the bound on the rate's rounding.
NOISE = 2.0**-47
# The method is stable up to a step of about 6 over the fastest rate. At half that, a run at rest does not jitter.
_CALM, _UNSTABLE = 3.0, 6.0
# A bolder step is rejected so often that it gains nothing.
_SAFETY = 0.7
# Up to this time, a run that sets out from nothing counts as this large.
_OUTSET = 1e-12
# A fixed step is split if its error is above this share of a variable.
_COARSE = 1e-5

fifth_order, third_order = map(weighted_sum, ERRORS)
_fourth_term, _fifth_term, _sixth_term, _seventh_term = map(weighted_sum, DENSE)


@helper
def combined_error(fifth: Vector, third: Vector) -> Vector:
    """From the two estimates, for a step of length 1."""
    fifth = smaller(1e100, fifth)
    return fifth * fifth / sqrt(fma(fifth, fifth, fma(third * 0.01, smaller(1e100, third), 1e-300)))


@helper
def step_factor(error: Vector) -> Vector:
    """The least for an undefined error."""
    return smaller(larger(_SAFETY / sqrt(sqrt(sqrt(error))), 0.2), 6.0)


@helper
def _is_shortest(control: Rows) -> Vector:
    return below(load(control, c.TRYING), least_step(load(control, c.NOW)) * 1.5)


@helper
def _estimate(own: Rows, group: int, rows: int) -> None:
    """The error over what is allowed, and the step times the fastest rate of response. The first can be NaN."""
    control = rows_at(own, c.CONTROL, group)
    length, tolerance = load(control, c.TRYING), load(control, c.TOLERANCE)
    # A value that has just left zero has no relative accuracy at any step, so the shortest asks only for absolute.
    peak = larger(load(control, c.PEAK), below(load(control, c.NOW), _OUTSET) * _OUTSET)
    slack = fma(_is_shortest(control) * tolerance, peak, FLOOR * 1e-4)
    state, result, before = rows_at(own, _STATE, group), rows_at(own, _RESULT, group), rows_at(own, _BEFORE, group)
    roundings = rows_at(own, _ROUNDINGS, group)
    rates = at(roundings, rows)
    fifth = third = pull = apart = ringing = undefined = splat(0.0)
    for row in range(rows):
        new, noise = load(result, row), load(roundings, row) * NOISE
        noise = where(below(noise, math.inf), noise, 0.0)
        weight = 1.0 / fma(tolerance, larger(absolute(load(state, row)), absolute(new)), fma(length, noise, slack))
        error, last = fifth_order(rates, row, rows), load(rates, RESULT * rows + row)
        fifth = larger(absolute(error) * weight, fifth)
        third = larger(absolute(third_order(rates, row, rows)) * weight, third)
        # Two stages have the same time, so their difference shows how the rates answer the state.
        answer = fma(noise, -0.125, absolute(last - load(rates, (RESULT - 1) * rows + row)))
        gap = absolute(new - load(before, row))
        pull, apart = larger(answer * weight, pull), larger(gap * weight, apart)
        # A variable at rest rings unseen beside one that moves, and would spoil the outputs between the steps.
        rings = below(fma(length, absolute(load(rates, row)), absolute(new - load(state, row))), 20.0 * gap)
        if rows > 1 and anywhere(rings):
            # The edge of a front, where it leaves the range of numbers, answers its neighbour steeply at any step.
            ringing = larger(where(rings * below(FLOOR, absolute(new)), answer / gap, 0.0), ringing)
        undefined = fma(error + new + last + load(rates, (RESULT + 3) * rows + row), 0.0, undefined)
    store(control, c.ERROR, fma(length, combined_error(fifth, third), undefined))
    store(control, c.RESPONSE, where(apart, length * larger(pull / apart, ringing), 0.0))


@subroutine
def _is_coarse(own: Rows, group: int, length: Vector) -> Vector:
    """For a fixed step. The error is relative to a variable's largest patch, as a front's edge is never resolved.

    It is that of order five, since the combined estimate overlooks a past that is rough within the step.
    """
    rows, state, coarse = own[ROWS], rows_at(own, _STATE, group), splat(0.0)
    result, roundings = rows_at(own, _RESULT, group), rows_at(own, _ROUNDINGS, group)
    for start in range(0, rows, own[PATCHES]):
        size, fifth = splat(FLOOR), splat(0.0)
        for row in range(start, start + own[PATCHES]):
            size = larger(fma(load(roundings, row), 1e-9 * length, absolute(load(state, row))), size)
            size = larger(absolute(load(result, row)), size)
            fifth = larger(absolute(fifth_order(at(roundings, rows), row, rows)), fifth)
        coarse = coarse + below(size * _COARSE, length * fifth) * below(NONE, size)
    return coarse


@helper
def _adapt(control: Rows, length: Vector, response: Vector, taken: Vector) -> Vector:
    """Propose the next step. Returns the lanes in which stability, and not accuracy, keeps it short."""
    earlier, stable = load(control, c.PROPOSED), load(control, c.STABLE)
    factor = load(control, c.FACTOR)
    accurate = length * where(load(control, c.REJECTED), smaller(factor, 1.0), factor)
    stable = where(response, length * larger(_CALM / response, 0.5), larger(length * 1.1, stable))
    proposed = smaller(accurate, stable)
    # A step that was cut short to land on a time says little about the next.
    landed = taken * at_most(smaller(load(control, c.PULSE), load(control, c.KINK)), load(control, c.TARGET))
    is_short = below(length, smaller(earlier, load(control, c.LONGEST)) * 0.5)
    put(control, c.PROPOSED, length, where(landed * is_short, earlier, proposed))
    put(control, c.STABLE, length * unless(landed), stable)
    put(control, c.REJECTED, length, unless(taken))
    return below(1.0, response) + below(stable, accurate)


@helper
def _watch_pace(control: Rows, shared: Rows, length: Vector, limited: Vector) -> None:
    trying = where(length, 1.0, 0.0)
    store(control, c.TRIES, load(control, c.TRIES) + trying)
    store(control, c.LIMITED, load(control, c.LIMITED) + where(limited, trying, 0.0))
    window = shared[c.WINDOW]
    due = at_most(window, load(control, c.TRIES))
    if anywhere(due):
        pace = (load(control, c.NOW) - load(control, c.SINCE)) / window
        mostly = below(window / 2, load(control, c.LIMITED))
        give_up(control, due * mostly * below(pace, shared[c.STIFF_STEP]), c.STIFF)
        give_up(control, due * below(pace, shared[c.STALLED_STEP]), c.STALLED)
        put(control, c.SINCE, due, load(control, c.NOW))
        put(control, c.TRIES, due, splat(0.0))
        put(control, c.LIMITED, due, splat(0.0))


@helper
def _store(own: Rows, group: int, rows: int, length: Vector, taken: Vector) -> None:
    state, result = rows_at(own, _STATE, group), rows_at(own, _RESULT, group)
    rates, polynomials = at(rows_at(own, _ROUNDINGS, group), rows), rows_at(own, _POLYNOMIALS, group)
    for row in range(rows):
        terms, old, new, first = at(polynomials, TERMS * row), load(state, row), load(result, row), load(rates, row)
        change, last = new - old, load(rates, RESULT * rows + row)
        fourth, fifth = _fourth_term(rates, row, rows), _fifth_term(rates, row, rows)
        sixth, seventh = _sixth_term(rates, row, rows), _seventh_term(rates, row, rows)
        put(terms, 0, taken, old)
        put(terms, 1, taken, change)
        put(terms, 2, taken, length * first - change)
        put(terms, 3, taken, (change + change) - length * (first + last))
        put(terms, 4, taken, length * fourth)
        put(terms, 5, taken, length * fifth)
        put(terms, 6, taken, length * sixth)
        put(terms, 7, taken, length * seventh)
        put(state, row, taken, new)


@helper
def _decide(own: Rows, group: int) -> None:
    control, shared = rows_at(own, c.CONTROL, group), rows_at(own, c.SHARED, 0)
    length, error, response = load(control, c.TRYING), load(control, c.ERROR), load(control, c.RESPONSE)
    defined, shortest = equal(error, error), _is_shortest(control)
    whole = splat(0.0)
    if shared[c.STEP]:
        # A guard such as max(x, 0) keeps its branch through a step, so only shorter ones find where it takes hold.
        unsplit = length * at_most(load(control, c.SPLIT), load(control, c.NOW))
        whole = where(unsplit, defined * at_most(response, _CALM) * unless(_is_coarse(own, group, length)), 0.0)
        put(control, c.SPLIT, unsplit * unless(whole), load(control, c.TARGET))
        length = length * unless(whole)
    taken = where(length, at_most(error, 1.0) * where(shortest, 1.0, at_most(response, _UNSTABLE)), 0.0)
    store(control, c.TAKEN, taken + whole)
    _watch_pace(control, shared, length, _adapt(control, length, response, taken))
    stuck = length * shortest * unless(taken)
    if anywhere(stuck):
        give_up(control, stuck * defined, c.TOO_FAST)
        give_up(control, stuck, c.UNDEFINED)


def judging_routine(rows: int) -> int:
    """Its passes over the groups are short, so that one group's roots and quotients overlap with the next's."""
    fixed = unrolled(rows)

    def judging(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        rows = fixed or own[ROWS]
        for group in range(first, stop):
            _estimate(own, group, rows)
        for group in range(first, stop):
            control = rows_at(own, c.CONTROL, group)
            store(control, c.FACTOR, step_factor(load(control, c.ERROR)))
        for group in range(first, stop):
            _decide(own, group)
        for group in range(first, stop):
            control = rows_at(own, c.CONTROL, group)
            if anywhere(load(control, c.TAKEN)):
                _store(own, group, rows, load(control, c.TRYING), load(control, c.TAKEN))
                take_step(control, load(control, c.TAKEN))

    return instruction_routine(judging, fixed)
