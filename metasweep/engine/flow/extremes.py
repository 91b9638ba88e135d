"""A formula's extremes and local maxima, located within each step."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import NONE, has_stepped, least_step
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, put, where
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, Vector, absolute, fma, larger, load, local_rows, smaller, store
from metasweep.measures.located import BEST, GREATEST, LEAST, MAXIMA, RING, RISING

KEPT, IS_STRAIGHT = DETAIL, DETAIL + 1
# The formula's value, the program that gives it, what is found, and the times from which and to which it counts.
_VALUE, _SAMPLING, _FOUND, _WINDOW = range(2, 6)

# The pairs at the ends give the slopes there, so a step alone shows whether it holds a turn.
_SHARES = (0.0, 2.0**-16, 0.25, 0.5, 0.75, 1 - 2.0**-16, 1.0)
_NODES = len(_SHARES)
_GOLDEN, _SECTIONS = (math.sqrt(5) - 1) / 2, 30


@subroutine
def _value_at(own: Rows, group: int, time: Vector) -> Vector:
    store(rows_at(own, c.CONTROL, group), c.CLOCK, time)
    perform_nested(own, _SAMPLING, group, 0)
    value = load(rows_at(own, _VALUE, group), 0)
    return where(below(absolute(value), NONE), 0.0, value)


@helper
def _summit(own: Rows, group: int, sign: Vector, near: Vector, far: Vector) -> Vector:
    """By golden section, which also suits a corner. The inner point is always nearer to `near`."""
    inner = fma(near - far, _GOLDEN, far)
    best = sign * _value_at(own, group, inner)
    for _ in range(_SECTIONS):
        other = fma(far - near, _GOLDEN, near)
        value = sign * _value_at(own, group, other)
        better = below(best, value)
        near, far = where(better, inner, other), where(better, far, near)
        inner, best = where(better, other, inner), larger(value, best)
    return best


@helper
def _note_turn(found: Rows, kept: int, lanes: Vector, value: Vector, tolerance: Vector) -> None:
    """A turn counts once the value has gone back by more than the solver's own error."""
    best, rising, spare = load(found, BEST), load(found, RISING), local_rows(1)
    ahead = where(rising, value - best, best - value)
    turned = lanes * below(ahead, absolute(best) * (tolerance * -10.0))
    store(spare, 0, turned * rising)
    for lane in range(LANES if anywhere(turned * rising) else 0):
        if spare[lane]:
            found[(RING + int(found[MAXIMA * LANES + lane]) % kept) * LANES + lane] = found[BEST * LANES + lane]
            found[MAXIMA * LANES + lane] += 1
    put(found, BEST, lanes * below(0.0, ahead) + turned, value)
    put(found, RISING, turned, 1.0 - rising)


def climbing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    window, values, stride = rows_at(own, _WINDOW, 0), local_rows(_NODES), _NODES - 1 if own[IS_STRAIGHT] else 1
    for group in range(first, stop):
        control, found = rows_at(own, c.CONTROL, group), rows_at(own, _FOUND, group)
        start, end = larger(load(control, c.BEGAN), window[0]), smaller(load(control, c.NOW), window[1])
        lanes = has_stepped(control) * below(start, end)
        if not anywhere(lanes):
            continue
        # A step that was cut ends just beyond its threshold, and the next one begins on it.
        start, span = (
            where(lanes, start, load(control, c.BEGAN)),
            where(lanes, larger(end - start - least_step(end), 0.0), 0.0),
        )
        for node in range(0, _NODES, stride):
            store(values, node, _value_at(own, group, fma(span, _SHARES[node], start)))
        for node in range(0, _NODES, stride):
            value = load(values, node)
            if 0 < node < _NODES - 1:
                left, right = value - load(values, node - 1), value - load(values, node + 1)
                sign = below(0.0, left) * at_most(0.0, right) - below(left, 0.0) * at_most(right, 0.0)
                turning = lanes * below(absolute(value) * 2.0**-48, sign * (left + right))
                if anywhere(turning):
                    near, far = fma(span, _SHARES[node - 1], start), fma(span, _SHARES[node + 1], start)
                    value = where(turning, sign * larger(_summit(own, group, sign, near, far), sign * value), value)
            put(found, LEAST, lanes, smaller(value, load(found, LEAST)))
            put(found, GREATEST, lanes, larger(value, load(found, GREATEST)))
            if own[KEPT]:
                _note_turn(found, own[KEPT], lanes, value, load(control, c.TOLERANCE))
