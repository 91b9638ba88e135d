"""What the engine notes in each generation: sizes, spells of rest, and the last state of a run that dies."""

from metasweep.kernels.cache import helper
from metasweep.kernels.vector import Rows, Vector, absolute, all_greater, fma, if_greater, larger, load, splat, store


@helper
def survey(state: Rows, before: Rows, patches: int, moving: bool) -> tuple[Vector, Vector, Vector]:
    """In one pass: the sum; the largest patch without its sign, or NaN if any is not finite; the largest change."""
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
def note_rest(
    movement: Vector,
    limit: Vector,
    first_only: float,
    generation: float,
    state: Rows,
    patches: int,
    time: Rows,
    kept: Rows,
) -> None:
    """`time` is the generation in which each lane's spell began, or 0, and `kept` its state then."""
    began = load(time, 0)
    began = if_greater(movement, limit, began * first_only, if_greater(began, 0.0, began, generation))
    store(time, 0, began)
    if not all_greater(generation, began):
        for patch in range(patches):
            store(kept, patch, if_greater(generation, began, load(kept, patch), load(state, patch)))


@helper
def note_death(earlier_size: Vector, size: Vector, before: Rows, patches: int, last_alive: Rows) -> None:
    dying = if_greater(size, 0.0, 0.0, earlier_size)
    if not all_greater(1e-300, dying):
        for patch in range(patches):
            store(last_alive, patch, if_greater(dying, 0.0, load(before, patch), load(last_alive, patch)))
