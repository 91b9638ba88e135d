"""The stretching of a flow's tangent vectors: its mean rate, and whether that can be told from zero.

Along a limit cycle, the total stretching swings for ever and gains nothing. So an exponent has a sign only if the total
in the last third of the time stays clear of all that it was in the first third.
"""

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, to_runs
from metasweep.kernels.vector import at, larger, load, smaller, store
from metasweep.measures.base import Interval

# Neighbouring cycles drift apart in proportion to time, which adds ln 2 from the first third to the last.
_CLEAR = 2.0
_TOTAL, _EARLY_LOW, _EARLY_HIGH, _LATE_LOW, _LATE_HIGH, _ROWS = range(6)


@kernel
def _add(stretching: Array, done: int, length: int, sums: Array) -> None:
    """`done` is negative while the burn-in lasts."""
    groups, generations, vectors, _ = stretching.shape
    for group in range(groups):
        for index in range(sums.shape[1] // _ROWS):
            own, each = at(sums[group], _ROWS * index), at(stretching[group], index)
            total = load(own, _TOTAL)
            for step in range(max(-done, 0), generations):
                total, thirds = total + load(each, step * vectors), 3 * (done + step + 1)
                if thirds <= length or thirds >= 2 * length:
                    low = _EARLY_LOW if thirds <= length else _LATE_LOW
                    store(own, low, smaller(total, load(own, low)))
                    store(own, low + 1, larger(total, load(own, low + 1)))
            store(own, _TOTAL, total)


class Stretching:
    def __init__(self, groups: int, vectors: int, burn_in: int, generations: int) -> None:
        self._burn_in, self._length, self._sums = burn_in, generations - burn_in, filled(groups, _ROWS * vectors)
        self._sums[:, _LATE_LOW::_ROWS], self._sums[:, _LATE_HIGH::_ROWS] = np.inf, -np.inf

    def update(self, interval: Interval) -> None:
        _add(interval.stretching, interval.start - self._burn_in, self._length, self._sums)

    def totals(self, runs: int) -> Array:
        """Shaped (runs, vectors), as the signs are."""
        return to_runs(self._sums, runs)[:, _TOTAL::_ROWS]

    def signs(self, runs: int) -> Array:
        _, early_low, early_high, late_low, late_high = to_runs(self._sums, runs).reshape(runs, -1, _ROWS).T
        return np.asarray((late_low > early_high + _CLEAR) * 1 - (late_high < early_low - _CLEAR)).T
