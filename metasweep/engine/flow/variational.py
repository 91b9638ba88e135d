"""Tangent vectors carried along each step by the variational equations.

They take steps of their own along its polynomials. So they leave the path as it is, and stay accurate where the
state's own steps are long, as at rest.
"""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import has_stepped, least_step
from metasweep.engine.flow.judging import combined_error, fifth_order, step_factor, third_order
from metasweep.engine.flow.polynomials import TERMS
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, floor, put, unless, where
from metasweep.kernels.portable import vector_log
from metasweep.kernels.vector import Rows, Vector, absolute, at, fma, larger, load, splat, store
from metasweep.measures.base import VANISHED

VECTORS = DETAIL
# The vectors' own control, the stages' rates, each vector's total stretching and its polynomial, and two programs.
_PLAN, _RATES, _STRETCHING, _POLYNOMIALS, _TRYING, _TAKING = range(2, 8)

# An exponent is an average whose sampling error is far larger than this.
_FINEST = 1e-8
_MOST_STEPS = 2.0**14


@helper
def _plan(plan: Rows, end: Vector) -> Vector:
    """Equal steps to the end. Returns the lanes that have one."""
    now = load(plan, c.NOW)
    going = below(now, end) * unless(load(plan, c.FAULT))
    count = 0.0 - floor((now - end) / larger(load(plan, c.PROPOSED), least_step(now)))
    target = where(below(1.5, count), now + (end - now) / count, end)
    store(plan, c.TARGET, target)
    store(plan, c.TRYING, where(going, target - now, 0.0))
    return going


@helper
def _judge(plan: Rows, rates: Rows, rows: int, tolerance: Vector, shared: Rows) -> None:
    length = load(plan, c.TRYING)
    fifth = third = undefined = splat(0.0)
    for row in range(rows):
        error = fifth_order(rates, row, rows)
        fifth, undefined = larger(absolute(error), fifth), fma(error, 0.0, undefined)
        third = larger(absolute(third_order(rates, row, rows)), third)
    error = fma(length, combined_error(fifth / tolerance, third / tolerance), undefined)
    taken, proposed = where(length, at_most(error, 1.0), 0.0), length * step_factor(error)
    put(plan, c.PROPOSED, length, where(taken * below(error, 1e-3), larger(proposed, load(plan, c.PROPOSED)), proposed))
    put(plan, c.NOW, taken, load(plan, c.TARGET))
    put(plan, c.TRIES, length, load(plan, c.TRIES) + 1.0)
    store(plan, c.TAKEN, taken)
    stuck = unless(taken) * below(length, least_step(load(plan, c.NOW)) * 1.5)
    stiff = below(_MOST_STEPS, load(plan, c.TRIES)) * below(length, shared[c.STIFF_STEP])
    put(plan, c.FAULT, length * (stuck + stiff), splat(1.0))


def carrying(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Each vector's total stretching gets a polynomial like the state's: a straight line over the step."""
    for group in range(first, stop):
        control, plan = rows_at(own, c.CONTROL, group), rows_at(own, _PLAN, group)
        lanes, stretching = has_stepped(control), rows_at(own, _STRETCHING, group)
        polynomials, tolerance = rows_at(own, _POLYNOMIALS, group), larger(load(control, c.TOLERANCE), _FINEST)
        for vector in range(own[VECTORS]):
            put(polynomials, TERMS * vector, lanes, load(stretching, vector))
        store(plan, c.TRIES, splat(0.0))
        while anywhere(_plan(plan, where(lanes, load(control, c.NOW), 0.0))):
            perform_nested(own, _TRYING, group, 0)
            _judge(plan, rows_at(own, _RATES, group), own[ROWS], tolerance, rows_at(own, c.SHARED, 0))
            perform_nested(own, _TAKING, group, 0)
        for vector in range(own[VECTORS]):
            terms = at(polynomials, TERMS * vector)
            put(terms, 1, lanes, where(load(plan, c.FAULT), math.nan, load(stretching, vector) - load(terms, 0)))


def keeping(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Its operands are a mask, the new vectors with the lengths that they had, the vectors, and their stretching."""
    for group in range(first, stop):
        lanes, new, lengths = load(rows_at(own, 2, group), 0), rows_at(own, 3, group), rows_at(own, 4, group)
        vectors, stretching = rows_at(own, 5, group), rows_at(own, 6, group)
        for row in range(own[ROWS]):
            put(vectors, row, lanes, load(new, row))
        for vector in range(own[VECTORS]):
            length = load(lengths, vector)
            logarithm = where(length, vector_log(where(length, length, 1.0)), VANISHED)
            put(stretching, vector, lanes, load(stretching, vector) + logarithm)
