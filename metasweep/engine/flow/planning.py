"""The step that each lane tries next, and rounds of steps until all lanes have come far enough."""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import is_behind, least_step, time_of
from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.instructions import perform, rows_at
from metasweep.kernels.lanes import Array
from metasweep.kernels.masks import at_most, below, floor, put, where
from metasweep.kernels.vector import Rows, Vector, all_greater, fma, larger, load, smaller, splat, store

# At rest, steps would grow without bound. This keeps them from going far past the end of a run, which they never know.
GROWTH_WITH_TIME = 1 / 64


@helper
def _next_on_grid(now: Vector, shared: Rows) -> Vector:
    number = floor(now * shared[c.STEP + 1] / shared[c.STEP])
    for _ in range(2):
        number = number + at_most(time_of(number, shared, c.STEP), now)
    return time_of(number, shared, c.STEP)


def planning(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    shared = rows_at(own, c.SHARED, 0)
    for group in range(first, stop):
        control = rows_at(own, c.CONTROL, group)
        now = load(control, c.NOW)
        longest = smaller(load(control, c.LONGEST), fma(now, GROWTH_WITH_TIME, 1.0))
        target = now + larger(smaller(load(control, c.PROPOSED), longest), least_step(now))
        if shared[c.STEP]:
            split = load(control, c.SPLIT)
            target = where(below(now, split), smaller(target, split), _next_on_grid(now, shared))
        target = smaller(target, smaller(load(control, c.PULSE), load(control, c.KINK)))
        trying = is_behind(control, shared) * below(now, target)
        put(control, c.FROM, trying, now)
        put(control, c.TARGET, trying, target)
        store(control, c.TRYING, where(trying, target - now, 0.0))
        store(control, c.CLOCK, now)
        store(control, c.TAKEN, splat(0.0))
        store(control, c.CUT, splat(0.0))


@kernel
def take_rounds(program: Array, controls: Array, end: float, abreast: int, budget: int) -> bool:
    """Whether every lane is past the `end`. It gives way after a `budget` of rounds of one group."""
    for block in range(0, len(controls), abreast):
        first, stop = block, min(block + abreast, len(controls))
        while True:
            while first < stop and all_greater(load(controls[first], c.NOW), end):
                first += 1
            while first < stop and all_greater(load(controls[stop - 1], c.NOW), end):
                stop -= 1
            if first == stop:
                break
            if budget <= 0:
                return False
            perform(program, first, stop, 0, 0)
            budget -= stop - first
    return True
