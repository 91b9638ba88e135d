"""Pulses: maps that are applied at regular times. Steps land on those times."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import is_behind
from metasweep.kernels.instructions import DETAIL, ROWS, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, put
from metasweep.kernels.vector import Rows, load, smaller, splat, store

IS_FIRST = DETAIL
# A pulse's schedule, as fractions with one denominator.
NEXT, EVERY, DENOMINATOR = range(3)
_SCHEDULE, _STATE, _RESULT, _MAPPING = range(2, 6)


def pulsing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    shared = rows_at(own, c.SHARED, 0)
    for group in range(first, stop):
        control, schedule = rows_at(own, c.CONTROL, group), rows_at(own, _SCHEDULE, group)
        now, denominator = load(control, c.NOW), load(schedule, DENOMINATOR)
        fired = is_behind(control, shared) * at_most(load(schedule, NEXT) / denominator, now)
        if anywhere(fired):
            store(control, c.FIRED, fired)
            store(control, c.CLOCK, now)
            perform_nested(own, _MAPPING, group, 0)
            for row in range(own[ROWS]):
                put(rows_at(own, _STATE, group), row, fired, load(rows_at(own, _RESULT, group), row))
            put(schedule, NEXT, fired, load(schedule, NEXT) + load(schedule, EVERY))
        others = splat(math.inf) if own[IS_FIRST] else load(control, c.PULSE)
        store(control, c.PULSE, smaller(load(schedule, NEXT) / denominator, others))
