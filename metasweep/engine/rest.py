"""What the engine notes in each generation: totals and sizes, spells of rest, and the last state of a run that dies."""

import math

from metasweep.engine.memory import unrolled
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, ROWS, instruction_routine, locate, of_group
from metasweep.kernels.vector import (
    Rows,
    Vector,
    absolute,
    all_greater,
    all_within,
    at,
    fma,
    if_greater,
    larger,
    load,
    splat,
    store,
)
from metasweep.measures.troughs import PEAK, SIZE, UP, line_under, note_size

# The rows of a variable's past, which follow those of the state.
HIDDEN, LAST_STEP = DETAIL, DETAIL + 1


@helper
def survey(state: Rows, before: Rows, patches: int, moving: bool) -> tuple[Vector, Vector, Vector]:
    """In one pass: the sum; the largest patch without its sign, or NaN if any is not finite; the largest change."""
    if patches == 1:
        only = load(state, 0)
        return only + 0.0, fma(only, 0.0, absolute(only)), absolute(only - load(before, 0))
    even = odd = even_size = odd_size = even_change = odd_change = splat(0.0)
    for patch in range(0, patches - 1, 2):
        first, second = load(state, patch), load(state, patch + 1)
        even, odd = even + first, odd + second
        even_size, odd_size = larger(absolute(first), even_size), larger(absolute(second), odd_size)
        if moving:
            even_change = larger(absolute(first - load(before, patch)), even_change)
            odd_change = larger(absolute(second - load(before, patch + 1)), odd_change)
    if patches % 2:
        last = load(state, patches - 1)
        even, even_size = even + last, larger(absolute(last), even_size)
        even_change = larger(absolute(last - load(before, patches - 1)), even_change)
    return even + odd, fma(even + odd, 0.0, larger(even_size, odd_size)), larger(even_change, odd_change)


@helper
def _note_death(earlier_size: Vector, size: Vector, before: Rows, rows: int, last_alive: Rows) -> None:
    dying = if_greater(size, 0.0, 0.0, earlier_size)
    if not all_greater(1e-300, dying):
        for row in range(rows):
            store(last_alive, row, if_greater(dying, 0.0, load(before, row), load(last_alive, row)))


@subroutine
def _note_all(
    size: Vector, generation: int, before: Rows, rows: int, troughs: Rows, line: Rows, last_alive: Rows
) -> None:
    """First it makes up for the generations in which there was nothing to note."""
    store(troughs, UP, if_greater(math.inf, load(line, 0), float(generation), load(troughs, UP)))
    if not all_greater(size, 0.0):
        _note_death(survey(before, before, rows, False)[1], size, before, rows, last_alive)
    note_size(size, generation + 1.0, troughs)
    store(line, 0, if_greater(load(troughs, UP), float(generation), line_under(load(troughs, PEAK)), math.inf))


def surveying_routine(moving: bool, rows: int) -> int:
    """`rows` is 0 for a state with a past.

    While a run stays between its peak and its `line`, its troughs are brought up to date only at the last step. The
    line is infinite for one that is down.
    """
    fixed = unrolled(rows)

    def surveying(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        states, earlier = locate(own, 0, step, generation), locate(own, 1, step, generation)
        totals, depths, lines = locate(own, 2, step, 0), locate(own, 3, 0, 0), locate(own, 4, 0, 0)
        rows, hidden = (fixed, 0) if fixed else (own[ROWS], own[HIDDEN])
        is_last = step == own[LAST_STEP]
        for group in range(first, stop):
            state, before, troughs = of_group(states, group), of_group(earlier, group), of_group(depths, group)
            total, size, movement = survey(state, before, rows, moving)
            if hidden:
                _, past_size, past_movement = survey(at(state, rows), at(before, rows), hidden, moving)
                size, movement = larger(past_size, size), larger(past_movement, movement)
            store(of_group(totals, group), 0, total)
            if moving:
                store(of_group(locate(own, 5, 0, 0), group), 0, movement)
                store(troughs, SIZE, size)
            line = of_group(lines, group)
            if is_last or not all_within(size, load(line, 0), load(troughs, PEAK)):
                _note_all(size, generation, before, rows + hidden, troughs, line, of_group(locate(own, 6, 0, 0), group))

    return instruction_routine(surveying, (moving, fixed))


def resting(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """Keeps the generation in which each lane's spell began, or 0; the longest that has ended; and the state then.

    The tolerance is absolute, relative, and 1 to keep the first rest instead of the present one.
    """
    states, sizes, movements = locate(own, 0, step, generation), locate(own, 1, 0, 0), locate(own, 2, 0, 0)
    times, rests, tolerance = locate(own, 3, 0, 0), locate(own, 4, 0, 0), of_group(locate(own, 5, 0, 0), 0)
    now = generation + 1.0
    for group in range(first, stop):
        limit = fma(load(of_group(sizes, group), 0), tolerance[1], tolerance[0])
        began, movement = load(of_group(times, group), 0), load(of_group(movements, group), 0)
        ended = if_greater(movement, limit, if_greater(began, 0.0, now - began, 0.0), 0.0)
        store(of_group(times, group), 1, larger(ended, load(of_group(times, group), 1)))
        began = if_greater(movement, limit, began * tolerance[2], if_greater(began, 0.0, began, now))
        store(of_group(times, group), 0, began)
        if not all_greater(now, began):
            state, kept = of_group(states, group), of_group(rests, group)
            for row in range(own[ROWS]):
                store(kept, row, if_greater(now, began, load(kept, row), load(state, row)))
