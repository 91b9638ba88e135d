"""Noise in the steps that could take a population to zero, or a frequency to its ceiling.

Cutting such a step off at zero would add to the population, at any step, wherever an inflow lifts it off zero again.
Andersen's (2008) quadratic–exponential scheme draws a value instead that is never negative, and has the right mean
and variance. Noise that vanishes in proportion at both ends never reaches either, and moves the logit instead.
"""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.brownian import KICK
from metasweep.engine.flow.polynomials import TERMS
from metasweep.formulas.noise_bounds import NO_CEILING
from metasweep.kernels import elementary
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, equal, put, unless, where
from metasweep.kernels.portable import vector_exp, vector_log
from metasweep.kernels.vector import Rows, Vector, absolute, at, fma, larger, lift, load, smaller, splat, sqrt, store

PATCHES = DETAIL
# Blocks of rows: where the drift alone leads; the noise's rate there, and that rate's variance; the ceilings; and
# whether the noise has reached them.
_NOISE, _VARIANCE, CEILINGS, _REACHED, BLOCKS = range(1, 6)
_MOMENTS, _STATE, _RATES = range(2, 5)
_FACTORS, _SOURCE, _VALUES = range(3, 6)
# As in Heun's method, a variable's share is 0 if its noise is like a root at zero, and −1 if it does not vanish there.
_SHARES, _PREDICTED = range(4, 6)
_POLYNOMIALS = 4

# The variance over the squared mean: from which a normal step could reach zero, and from which some of it is zero.
_NEAR, _EMPTYING = 1 / 25, 1.5
# A Chebyshev fit of ln Q(z) + z² / 2 − ln t in t = 3 / (3 + z), to 3e-8 up to z = 12.
_TAIL_FIT = (
    *(-2.017574544, 1.000789595, 0.378183978, 0.190431717, -0.410627989),
    *(0.906072807, -1.960427268, 2.002611749, -0.965101688, 0.182494489),
)
_fitted_tail = lift(lambda t: elementary.polynomial(t, _TAIL_FIT))


@helper
def _upper_tail(z: Vector) -> Vector:
    """Q(z), of the standard normal distribution."""
    t = 3.0 / (3.0 + absolute(z))
    tail = t * vector_exp(fma(z * z, -0.5, _fitted_tail(t)))
    return where(z, tail, 1.0 - tail)


@helper
def _over_mean(spread: Vector, z: Vector) -> Vector:
    """A value with mean 1 and the variance `spread`, that grows with the standard normal z."""
    twice = larger(2.0 / spread, 1.0)
    square = twice - 1.0 + sqrt(twice * (twice - 1.0))
    shifted = sqrt(square) + z
    alive = 2.0 / (spread + 1.0)
    exponential = vector_log(larger(alive / _upper_tail(z), 1.0)) / alive
    return where(at_most(spread, _EMPTYING), shifted * shifted / (1.0 + square), exponential)


@helper
def _by_logit(share: Vector, z: Vector, part: Vector) -> Vector:
    """The factor on the room to the nearer bound, which is this `part` of the whole. It follows from Itô's lemma."""
    deviation = share / (1.0 - part)
    odds = vector_exp(smaller(deviation * fma(deviation, part - 0.5, z), 100.0))
    return odds / fma(part, odds - 1.0, 1.0)


def drifting(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """The noise acts on what has flowed in during the step too, or no patch with a neighbour would ever be empty."""
    rows = own[ROWS]
    for group in range(first, stop):
        moments, state, rates = rows_at(own, _MOMENTS, group), rows_at(own, _STATE, group), rows_at(own, _RATES, group)
        length = load(rows_at(own, c.CONTROL, group), c.TRYING)
        for row in range(rows):
            store(moments, row, fma(length, load(rates, row), load(state, row)))
            store(moments, _NOISE * rows + row, splat(0.0))
            store(moments, _VARIANCE * rows + row, splat(0.0))


def gathering(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """One source, which the formulas multiply by these factors."""
    rows, patches = own[ROWS], own[PATCHES]
    for group in range(first, stop):
        moments, factors = rows_at(own, _MOMENTS, group), rows_at(own, _FACTORS, group)
        deviation, values = load(rows_at(own, _SOURCE, group), KICK), rows_at(own, _VALUES, group)
        for start in range(0, rows, patches):
            for row in range(start, start + patches):
                factor, noise, variance = load(factors, row), _NOISE * rows + row, _VARIANCE * rows + row
                store(moments, noise, fma(factor, load(values, row - start), load(moments, noise)))
                store(moments, variance, fma(factor * deviation, factor * deviation, load(moments, variance)))


def matching(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """In place of the prediction. Whether it is used must not depend on the noise itself, or the mean would be off."""
    rows = own[ROWS]
    for group in range(first, stop):
        moments, state = rows_at(own, _MOMENTS, group), rows_at(own, _STATE, group)
        length = load(rows_at(own, c.CONTROL, group), c.TRYING)
        for row in range(rows):
            old, mean, ceiling = load(state, row), load(moments, row), load(moments, CEILINGS * rows + row)
            kind = load(rows_at(own, _SHARES, group), row // own[PATCHES])
            is_high = below(ceiling - mean, mean) + below(kind, 0.0)
            bound, inward = where(is_high, ceiling, 0.0), where(is_high, -1.0, 1.0)
            room, deviation = (mean - bound) * inward, sqrt(load(moments, _VARIANCE * rows + row))
            share = length * deviation / room
            is_frequency = below(0.0, kind) * below(0.0, ceiling) * below(ceiling, NO_CEILING)
            near = where(is_frequency, below(0.0, share), below(_NEAR, share * share) * (is_high + equal(kind, 0.0)))
            near = where(at_most(0.0, (old - bound) * inward) * below(0.0, room), near, 0.0)
            store(moments, _REACHED * rows + row, splat(0.0))
            if anywhere(near):
                z = where(near, inward * load(moments, _NOISE * rows + row) / deviation, 0.0)
                share = where(near, share, 1.0)
                drawn = _by_logit(share, z, room / ceiling) if anywhere(is_frequency) else splat(0.0)
                if anywhere(unless(is_frequency)):
                    drawn = where(is_frequency, drawn, _over_mean(share * share, z))
                put(rows_at(own, _PREDICTED, group), row, near, fma(where(drawn, room * drawn, 0.0), inward, bound))
                store(moments, _REACHED * rows + row, near * is_high * unless(drawn))


def capping(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """After the correction, as Heun's method does itself at zero."""
    rows = own[ROWS]
    for group in range(first, stop):
        moments, state = rows_at(own, _MOMENTS, group), rows_at(own, _STATE, group)
        taken = load(rows_at(own, c.CONTROL, group), c.TAKEN)
        for row in range(rows):
            terms, ceiling = at(rows_at(own, _POLYNOMIALS, group), TERMS * row), load(moments, CEILINGS * rows + row)
            was_within = taken * at_most(load(terms, 0), ceiling) * at_most(load(moments, row), ceiling)
            capped = was_within * (below(ceiling, load(state, row)) + load(moments, _REACHED * rows + row))
            put(state, row, capped, ceiling)
            put(terms, 1, capped, ceiling - load(terms, 0))
