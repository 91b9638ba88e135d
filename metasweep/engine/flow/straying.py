"""Runs beyond a root's bound that is no floor or ceiling. The noise is off there, and the drift leads anywhere."""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import give_up
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import at_most, below, equal, put, unless, where
from metasweep.kernels.vector import Rows, absolute, larger, load, splat

PATCHES = DETAIL
_UNDER_ROOTS, _STATE, _SHARES = range(2, 5)

# Steps in a row in which a root's argument may sink further below zero, while its variable is larger than ever.
_MOST_STRAYING = 100.0


def watching(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    for group in range(first, stop):
        control, state, depth = rows_at(own, c.CONTROL, group), rows_at(own, _STATE, group), splat(0.0)
        for row in range(own[ROWS]):
            value, own_depth = load(state, row), 0.0 - load(rows_at(own, _UNDER_ROOTS, group), row)
            # Only the drift, such as a harvest, takes a variable with a floor below it.
            is_harvested = equal(load(rows_at(own, _SHARES, group), row // own[PATCHES]), 0.0) * at_most(value, 0.0)
            is_running = at_most(load(control, c.PEAK), absolute(value)) * unless(is_harvested)
            depth = larger(where(is_running, own_depth, 0.0), depth)
        trying, steps = load(control, c.TRYING), load(control, c.STRAYING) + 1.0
        put(control, c.STRAYING, trying, where(below(load(control, c.DEPTH), depth), steps, 0.0))
        put(control, c.DEPTH, trying, depth)
        give_up(control, below(_MOST_STRAYING, load(control, c.STRAYING)), c.STRAYED)
