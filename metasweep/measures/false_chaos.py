"""Stretching in a flow that is no chaos: a rare population's growth, or the run's own gain of speed off a saddle."""

import math

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Interval

# Growth accounts for stretching if it is this share of it, in powers of e.
_SHARE = 0.75
# With fewer powers of e, any run's way to its attractor would count.
_NOTABLE = 5.0


@kernel
def _follow(states: Array, start: int, runs: Array, until: Array, last: Array, least: Array, growth: Array) -> None:
    """`least` has each row's smallest size, or 0 once that has changed its sign; and then the smallest move."""
    rows = states.shape[2]
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run = runs[group, lane]
            for step in range(states.shape[1] if run >= 0 else 0):
                move, most = 0.0, 1.0
                for row in range(rows):
                    value = states[group, step, row, lane]
                    if value != 0:
                        least[run, row] = (
                            0.0 if value * np.sign(last[run, row]) < 0 else min(least[run, row], abs(value))
                        )
                    move, last[run, row] = max(move, abs(value - last[run, row])), value
                if move > 0:
                    least[run, rows] = min(least[run, rows], move)
                if start + step + 1 == until[run]:
                    for row in range(rows + 1):
                        size = abs(last[run, row]) if row < rows else move
                        most = max(most, size / least[run, row]) if least[run, row] > 0 else most
                    growth[run] = math.log(most)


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
