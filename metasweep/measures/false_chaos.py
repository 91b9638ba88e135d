"""Stretching in a flow that is no chaos: a rare population's growth, or the run's own gain of speed off a saddle."""

import math

import numpy as np

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Interval

# Growth accounts for stretching if it is this share of it, in powers of e.
_SHARE = 0.75
# With fewer powers of e, any run's way to its attractor would count.
_NOTABLE = 5.0


@helper
def _note(state: Array, last: Array, least: Array) -> float:
    """Returns the largest move. `least` has each row's smallest size, or 0 once that has changed its sign."""
    move = 0.0
    for row, value in enumerate(state):
        if value != 0:
            least[row] = 0.0 if value * np.sign(last[row]) < 0 else min(least[row], abs(value))
        move, last[row] = max(move, abs(value - last[row])), value
    return move


@helper
def _rise(last: Array, move: float, least: Array) -> float:
    most = max(1.0, move / least[-1])
    for row, value in enumerate(last):
        if least[row] > 0:
            most = max(most, abs(value) / least[row])
    return math.log(most)


@kernel
def _follow(states: Array, start: int, runs: Array, until: Array, last: Array, least: Array, growth: Array) -> None:
    """After its rows, `least` has the smallest move."""
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run = runs[group, lane]
            for step in range(states.shape[1] if run >= 0 else 0):
                move = _note(states[group, step, :, lane], last[run], least[run])
                if move > 0:
                    least[run, -1] = min(least[run, -1], move)
                if start + step + 1 == until[run]:
                    growth[run] = _rise(last[run], move, least[run])


class Growth:
    """By how many powers of e a variable of each run, or its speed, has risen from its least."""

    def __init__(self, initial: Array) -> None:
        runs, rows = initial.shape
        self._last, self._least, self._growth = initial.copy(), np.full((runs, rows + 1), np.inf), np.zeros(runs)

    def update(self, interval: Interval, until: Array) -> None:
        """`until` is the generation of each run that counts, so far."""
        _follow(interval.states, interval.start, interval.runs, until, self._last, self._least, self._growth)

    def accounts_for(self, stretching: Array) -> Array:
        return np.asarray((stretching > _NOTABLE) & (self._growth > _SHARE * stretching))
