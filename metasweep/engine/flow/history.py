"""The past, for lags: a ring of each lane's last steps, with their polynomials.

So a lag is interpolated to the order of the method. A jump or a bend comes back after each lag, one derivative
smoother, and steps land on those times too.
"""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import give_up, has_stepped, least_step
from metasweep.engine.flow.polynomials import TERMS, value_at
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, integers_at, locate, rows_at
from metasweep.kernels.masks import at_most, below, equal, floor, put, where
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, at, larger, load, local_rows, smaller, splat, store

# The ring's first row counts its steps. Each slot has these rows, and then the polynomials.
BEGAN, LENGTH, END, ROUGHNESS, HEADER = range(5)
# A lag's own rows: its length, and the step in which it was last found.
AMOUNT, HINT = range(2)

SLOTS, SLOT_ROWS, OFFSET = DETAIL, DETAIL + 1, DETAIL + 2
_RING, _LAGS = 2, 3


@helper
def _slot(own: Rows, ring: Rows, step: int) -> Rows:
    return at(ring, 1 + step % own[SLOTS] * own[SLOT_ROWS])


@helper
def _step_at(own: Rows, ring: Rows, lane: int, time: float, hint: int) -> int:
    """The step that covers a time, or the nearest that is kept."""
    newest = int(ring[lane]) - 1
    oldest = max(newest + 1 - own[SLOTS], 0)
    step = min(max(hint, oldest), newest)
    while step > oldest and time < _slot(own, ring, step)[BEGAN * LANES + lane]:
        step -= 1
    while step < newest and time >= _slot(own, ring, step)[END * LANES + lane]:
        step += 1
    return step


@helper
def _is_first_of_its_kind(values: Rows, lane: int) -> bool:
    for other in range(lane):  # noqa: SIM110
        if values[other] == values[lane]:
            return False
    return True


def recalling(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """One variable, one lag before the clock's time. Its last operands are its present value, and the target."""
    inside = local_rows(1)
    for group in range(first, stop):
        control, ring, lag = rows_at(own, c.CONTROL, group), rows_at(own, _RING, group), rows_at(own, _LAGS, group)
        present, target = rows_at(own, 4, group), rows_at(own, 5, group)
        clock, amount, steps = load(control, c.CLOCK), load(lag, AMOUNT), at(lag, HINT)
        # At the ends of a step, the past is that on the step's own side of a jump.
        margin = least_step(load(control, c.FROM)) * 0.25
        store(
            inside, 0, larger(smaller(clock, load(control, c.TARGET) - margin), load(control, c.FROM) + margin) - amount
        )
        for lane in range(LANES):
            steps[lane] = _step_at(own, ring, lane, inside[lane], int(steps[lane]))
        for lane in range(LANES):
            if _is_first_of_its_kind(steps, lane):
                slot, lanes = _slot(own, ring, int(steps[lane])), equal(load(steps, 0), steps[lane])
                share = (clock - amount - load(slot, BEGAN)) / load(slot, LENGTH)
                share = smaller(larger(share, 0.0), 1.0)
                for row in range(own[ROWS]):
                    past = value_at(at(slot, HEADER + TERMS * (own[OFFSET] + row)), share)
                    put(target, row, lanes, where(amount, past, load(present, row)))


# How many lags a jump stays rough for, and what says where each remembered variable's polynomials begin.
ROUGH_FOR = DETAIL + 2
_POLYNOMIALS, _STARTS = 4, 5


def remembering(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Its lags are the longest alone. Its rows are one variable's."""
    steps, starts = local_rows(1), integers_at(locate(own, _STARTS, 0, 0)[0])
    terms = TERMS * own[ROWS]
    for group in range(first, stop):
        control, ring = rows_at(own, c.CONTROL, group), rows_at(own, _RING, group)
        now, began, polynomials = load(control, c.NOW), load(control, c.BEGAN), rows_at(own, _POLYNOMIALS, group)
        store(steps, 0, where(has_stepped(control), load(ring, 0), -1.0))
        rough = where(load(control, c.CUT) + at_most(load(control, c.PULSE), now), float(own[ROUGH_FOR]), 0.0)
        for lane in range(LANES):
            if steps[lane] >= 0 and _is_first_of_its_kind(steps, lane):
                slot, lanes = _slot(own, ring, int(steps[lane])), equal(load(steps, 0), steps[lane])
                if steps[lane] >= own[SLOTS]:
                    longest = load(rows_at(own, _LAGS, group), AMOUNT)
                    give_up(control, lanes * below(began - longest, load(slot, END)), c.CROWDED)
                put(slot, BEGAN, lanes, began)
                put(slot, LENGTH, lanes, load(control, c.LENGTH))
                put(slot, END, lanes, now)
                put(slot, ROUGHNESS, lanes, rough)
                for index in range((own[SLOT_ROWS] - HEADER) // terms):
                    for row in range(terms):
                        put(slot, HEADER + index * terms + row, lanes, load(polynomials, starts[index] + row))
        store(ring, 0, load(ring, 0) + has_stepped(control))


IS_FIRST = DETAIL + 2


def foreseeing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """The next time at which one lag brings back a jump or a bend, or at which the chosen step ends."""
    close, is_given = local_rows(1), rows_at(own, c.SHARED, 0)[c.STEP]
    for group in range(first, stop):
        control, ring, lag = rows_at(own, c.CONTROL, group), rows_at(own, _RING, group), rows_at(own, _LAGS, group)
        if own[IS_FIRST]:
            chosen = load(control, c.LONGEST)
            whole = (floor(load(control, c.NOW) / chosen) + 1.0) * chosen
            store(control, c.KINK, splat(math.inf) if is_given else whole)
        store(close, 0, least_step(load(control, c.NOW)) * 0.25)
        for lane in range(LANES):
            now, amount, count = control[c.NOW * LANES + lane], lag[AMOUNT * LANES + lane], int(ring[lane])
            if not (amount > 0 and now < math.inf):
                continue
            latest = _slot(own, ring, count - 1)
            for past in range(
                _step_at(own, ring, lane, now - amount - close[lane], int(lag[HINT * LANES + lane])), count
            ):
                slot = _slot(own, ring, past)
                time, roughness = slot[END * LANES + lane] + amount, slot[ROUGHNESS * LANES + lane]
                if roughness > 0 and time > now + close[lane]:
                    control[c.KINK * LANES + lane] = min(time, control[c.KINK * LANES + lane])
                elif roughness > 0 and time >= now - close[lane]:
                    latest[ROUGHNESS * LANES + lane] = max(roughness - 1, latest[ROUGHNESS * LANES + lane])
                if time > now + control[c.LONGEST * LANES + lane]:
                    break
