"""What one run's own past shows about its stability, where the model's equations are not known."""

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.probe import NEUTRAL, REPELS, ROUNDING, Probe

# A change that has grown this many times in a row is no accident.
_RISES = 12
_FAR_DOWN = 1e-30
_MOST_VALUES = 2**20


class SeriesProbe(Probe):
    def __init__(self, patches: int) -> None:
        self._recent = np.empty((0, patches))
        self._kept = max(_RISES + 2, min(1024, _MOST_VALUES // patches))
        self._peak, self._lowest, self._deepest_trough = 0.0, np.inf, np.inf
        self._generation, self._last_alive, self._absence = 0, np.empty(0, dtype=np.int64), 0

    def note(self, states: Array, size: Array) -> None:
        self._recent = np.concatenate([self._recent, states[-self._kept :]])[-self._kept :]
        present = np.append(self._last_alive, self._generation + np.flatnonzero(size > 0))
        self._absence = int(np.max(np.diff(present) - 1, initial=self._absence))
        self._generation, self._last_alive = self._generation + len(size), present[-1:]
        if len(alive := size[size > 0]):
            lowest = np.minimum.accumulate(np.minimum(alive, self._lowest))
            self._deepest_trough = lowest[alive > 1e10 * lowest].min(initial=self._deepest_trough)
            self._peak, self._lowest = max(self._peak, alive.max()), lowest[-1]

    def verdicts(self, runs: Array, cycles: Array, generation: int) -> Array:
        """It repels if some patch, however small, moves faster with every cycle."""
        samples = self._recent[:: -cycles.shape[1]][: _RISES + 2][::-1]
        with np.errstate(all="ignore"):
            changes = np.abs(np.diff(samples, axis=0))
            leaving = (np.diff(changes, axis=0) > ROUNDING * np.abs(samples[2:])).all(axis=0)
        return np.full(len(runs), REPELS if len(samples) > 4 and leaving.any() else NEUTRAL)

    def underflowed(self, runs: Array) -> Array:
        """A population that came back from a trough this deep has no threshold that could have ended it."""
        return np.full(len(runs), self._deepest_trough < _FAR_DOWN * self._peak and not self._recent[-1].any())

    def longest_absence(self, runs: Array) -> Array:
        return np.full(len(runs), self._absence)

    def dwindles(self, runs: Array) -> Array:
        """It is falling steadily. Or noise hides that, but it is very far down and near its lowest."""
        sizes = np.abs(self._recent).max(axis=1)
        falling = sizes[-1] < sizes[-_RISES:-1].min(initial=np.inf)
        return np.full(len(runs), falling or 0 < sizes[-1] < min(_FAR_DOWN * self._peak, 1e3 * sizes.min()))
