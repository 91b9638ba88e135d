"""A fixed step with noise: Heun's method for the drift, and Euler–Maruyama for the noise, which makes it Itô's."""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import FLOOR, give_up
from metasweep.engine.flow.polynomials import TERMS, take_step
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, equal, put, unless, where
from metasweep.kernels.portable import vector_exp
from metasweep.kernels.vector import Rows, Vector, absolute, at, fma, larger, load, splat, store
from metasweep.measures.totals import DIVERGED_ABOVE

# The first of the rates that show the drift's answer to the state, and whether the drift can jump.
PATCHES, UNMOVED, JUMPS = DETAIL, DETAIL + 1, DETAIL + 2
# The rates are the drift at the start, the same with noise, and the drift at the predicted end. If time or drivers
# change the drift, that of the old state at the end's time follows.
# Each variable has a share: what it keeps if noise that vanishes with it would take it below zero; or else −1.
_STATE, _RATES, _PREDICTED, _SHARES, _POLYNOMIALS = range(2, 7)

# The step times the fastest rate of response, beyond which a variance is out by over 2 %.
_COARSE = 0.25
# Shares of a population that noise adds or takes in one step.
_NOTABLE, _VIOLENT = 0.1, 0.5
# A step is too long once it has been too coarse this many times more often than not.
_MOST_STRAIN = 20.0


@helper
def _kick(old: Vector, length: Vector, rates: Rows, rows: int, share: Vector) -> Vector:
    """The share of a population that noise adds, where it is in proportion to it."""
    return where(share * absolute(old), length * (load(rates, rows) - load(rates, 0)) / old, 0.0)


@helper
def _kept_positive(new: Vector, old: Vector, by_drift: Vector, share: Vector) -> Vector:
    crossed = at_most(new, 0.0) * at_most(0.0, old) * at_most(0.0, by_drift) * at_most(0.0, share)
    return where(crossed, old * share, new)


def predicting(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    rows = own[ROWS]
    for group in range(first, stop):
        control, state, rates = rows_at(own, c.CONTROL, group), rows_at(own, _STATE, group), rows_at(own, _RATES, group)
        length, predicted = load(control, c.TRYING), rows_at(own, _PREDICTED, group)
        for variable in range(rows // own[PATCHES]):
            share = load(rows_at(own, _SHARES, group), variable)
            for row in range(variable * own[PATCHES], (variable + 1) * own[PATCHES]):
                old = load(state, row)
                new, by_drift = fma(length, load(rates, rows + row), old), fma(length, load(rates, row), old)
                kick = _kick(old, length, at(rates, row), rows, share)
                notable = below(_NOTABLE, absolute(kick))
                if anywhere(notable):
                    # This is 1 + kick to the second order, and its logarithm has exactly Itô's mean.
                    new = where(notable, fma(old, vector_exp(kick * fma(kick, -0.5, 1.0)) - 1.0, by_drift), new)
                store(predicted, row, _kept_positive(new, old, by_drift, share))
        store(control, c.CLOCK, where(length, load(control, c.TARGET), load(control, c.NOW)))


@helper
def _note_strain(control: Rows, strained: Vector, overshot: Vector, lost: Vector) -> None:
    """A state that is `lost` after it has overshot was thrown off by the step, and did not blow up by itself."""
    length = load(control, c.TRYING)
    put(control, c.STRAIN, length, larger(load(control, c.STRAIN) + where(strained, 1.0, -1.0), 0.0))
    has_overshot = larger(overshot, load(control, c.OVERSHOT))
    put(control, c.OVERSHOT, length, where(load(control, c.STRAIN) + lost, has_overshot, 0.0))
    too_long = below(_MOST_STRAIN, load(control, c.STRAIN)) + lost * load(control, c.OVERSHOT)
    give_up(control, length * too_long, c.STEP_TOO_LONG)


def correcting(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    rows = own[ROWS]
    for group in range(first, stop):
        control, state, rates = rows_at(own, c.CONTROL, group), rows_at(own, _STATE, group), rows_at(own, _RATES, group)
        length, predicted = load(control, c.TRYING), rows_at(own, _PREDICTED, group)
        if not anywhere(length):
            continue
        pull = moved = kicks = undefined = overshot = largest = splat(0.0)
        for variable in range(rows // own[PATCHES]):
            share, size = load(rows_at(own, _SHARES, group), variable), splat(FLOOR)
            own_pull = own_move = own_kicks = splat(0.0)
            for row in range(variable * own[PATCHES], (variable + 1) * own[PATCHES]):
                old, guess, drift = load(state, row), load(predicted, row), load(rates, row)
                change = load(rates, 2 * rows + row) - drift
                new = _kept_positive(fma(length * 0.5, change, guess), old, fma(length, drift, old), share)
                # Whatever noise has emptied is empty, and has no decline left to correct.
                new = where(equal(share, 0.0) * equal(guess, 0.0), 0.0, new)
                store(predicted, row, new)
                size, undefined = larger(absolute(old) + absolute(guess), size), fma(new, 0.0, undefined)
                answer = load(rates, 2 * rows + row) - load(rates, own[UNMOVED] + row)
                own_pull, own_move = larger(absolute(answer), own_pull), larger(absolute(guess - old), own_move)
                back = answer * length * where(guess - old, -0.5, 0.5)
                overshot = overshot + below(larger(absolute(guess - old), absolute(old) * _NOTABLE), back)
                largest = larger(absolute(new), largest)
                own_kicks = own_kicks + absolute(_kick(old, length, at(rates, row), rows, share))
            kicks = larger(own_kicks / float(own[PATCHES]), kicks)
            pull, moved = larger(own_pull / size, pull), larger(own_move / size, moved)
        taken = where(length, equal(undefined, 0.0), 0.0)
        # A jump is a steep answer at any step, so it counts only if it moves the state by much.
        steep = below(larger(moved * _COARSE, 1e-2 if own[JUMPS] else 1e-12), length * pull)
        lost = unless(taken) + at_most(DIVERGED_ABOVE, largest)
        _note_strain(control, steep + below(_VIOLENT, kicks), overshot, lost)
        give_up(control, length * unless(taken), c.UNDEFINED)
        for row in range(rows):
            terms = at(rows_at(own, _POLYNOMIALS, group), TERMS * row)
            put(terms, 0, taken, load(state, row))
            put(terms, 1, taken, load(predicted, row) - load(state, row))
            put(state, row, taken, load(predicted, row))
        take_step(control, taken)
