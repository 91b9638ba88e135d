"""The state within a step, as a polynomial for each row. Every solver leaves one, and all else is read from it.

At the share θ of the step it is c₀ + θ (c₁ + (1 − θ) (c₂ + θ (c₃ + …))), so c₁ is the change over the whole step.
"""

from metasweep.engine.flow.control import BEGAN, CLOCK, CONTROL, LENGTH, NOW, TAKEN, TARGET, TRYING
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import ROWS, rows_at
from metasweep.kernels.masks import put
from metasweep.kernels.vector import Rows, Vector, at, fma, load, splat, store

TERMS = 8


@helper
def value_at(terms: Rows, share: Vector) -> Vector:
    rest = 1.0 - share
    inner = fma(rest, fma(share, load(terms, 7), load(terms, 6)), load(terms, 5))
    inner = fma(share, fma(rest, fma(share, inner, load(terms, 4)), load(terms, 3)), load(terms, 2))
    return fma(share, fma(rest, inner, load(terms, 1)), load(terms, 0))


@helper
def share_at(control: Rows, time: Vector) -> Vector:
    return (time - load(control, BEGAN)) / load(control, LENGTH)


@helper
def put_line(terms: Rows, lanes: Vector, start: Vector, change: Vector) -> None:
    put(terms, 0, lanes, start)
    put(terms, 1, lanes, change)
    for term in range(2, TERMS):
        put(terms, term, lanes, splat(0.0))


@helper
def take_step(control: Rows, lanes: Vector) -> None:
    """The one that was tried, once its polynomials and its state are stored."""
    put(control, BEGAN, lanes, load(control, NOW))
    put(control, LENGTH, lanes, load(control, TRYING))
    put(control, NOW, lanes, load(control, TARGET))
    put(control, TAKEN, lanes, splat(1.0))


def interpolating(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """From the polynomials to the state at the clock's time."""
    for group in range(first, stop):
        control, polynomials, target = rows_at(own, CONTROL, group), rows_at(own, 2, group), rows_at(own, 3, group)
        share = share_at(control, load(control, CLOCK))
        for row in range(own[ROWS]):
            store(target, row, value_at(at(polynomials, TERMS * row), share))
