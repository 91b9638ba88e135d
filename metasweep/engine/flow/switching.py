"""A step that has crossed a switch is cut back to it. Up to there, its formulas were smooth."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import give_up, has_stepped, least_step
from metasweep.engine.flow.polynomials import TERMS, share_at, value_at
from metasweep.engine.flow.scanning import MARGINS, first_change
from metasweep.kernels.instructions import ROWS, rows_at
from metasweep.kernels.masks import anywhere, below, put, unless, where
from metasweep.kernels.vector import Rows, at, larger, load, store

_STATE, _POLYNOMIALS = 4, 5


def switching(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    shared, most = rows_at(own, c.SHARED, 0), 16.0 + 2 * own[MARGINS]
    for group in range(first, stop):
        control = rows_at(own, c.CONTROL, group)
        lanes, began, chatter = has_stepped(control), load(control, c.BEGAN), load(control, c.CHATTER)
        if not anywhere(lanes):
            continue
        low, high = first_change(own, group, lanes, began, load(control, c.NOW))
        crossed = below(high, math.inf)
        # Where both sides push towards a threshold, no time passes between switches. A fixed step zigzags on.
        sliding = crossed * below(most, chatter)
        brief = below(high - began, load(control, c.LENGTH) * 1e-6)
        put(control, c.CHATTER, lanes, where(brief + sliding, chatter + 1.0, 0.0))
        cut = crossed * unless(sliding) if shared[c.STEP] else crossed
        if not anywhere(cut):
            continue
        state, polynomials = rows_at(own, _STATE, group), rows_at(own, _POLYNOMIALS, group)
        for row in range(own[ROWS]):
            terms = at(polynomials, TERMS * row)
            after = value_at(terms, share_at(control, high))
            # Whatever reaches zero at the switch is exactly zero, or a harvest that stops there would leave a debt.
            before = value_at(terms, share_at(control, larger(low - least_step(low), began)))
            passed = below(0.0, before) * below(after, 0.0) + below(before, 0.0) * below(0.0, after)
            put(state, row, cut, where(passed, 0.0, after))
        put(control, c.NOW, cut, high)
        store(control, c.CUT, cut)
        give_up(control, sliding * cut, c.SLIDING)
