"""Whether a run dies out: it falls far below its own peak, and never comes back before nobody is left."""

import math

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, aligned
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import all_greater, if_greater, larger, load, smaller, splat, store
from metasweep.measures.base import NEVER, Interval, Watched

# A run is down while its largest patch is under this share of the largest that it has had.
DOWN = 1e-10
# Under this, offspring are rounded so coarsely that a decline can stall short of zero.
_BOTTOM = 1e-234
# Generations at the bottom, without growth, that show it to be no trough.
_HOLD = 8
# A run that is down must fall by this factor in each stretch that it is followed for, or it lives on at that level.
_FALL = 1e-3

_PEAK, _UP, _LONGEST, _LEVEL, _HELD, _GONE, _SIZE, _ROWS = range(8)


@kernel
def _update(size: Array, start: int, runs: Array, followed: Array, kept: Array, work: Array) -> None:
    """Keeps each run's peak, last generation up, longest trough, and level and time at the bottom."""
    for group in range(len(runs)):
        for lane in range(LANES):
            for row in range(_ROWS):
                work[row, lane] = kept[row, max(runs[group, lane], 0)]
        peak, up, longest = load(work, _PEAK), load(work, _UP), load(work, _LONGEST)
        level, held, gone, now = load(work, _LEVEL), load(work, _HELD), load(work, _GONE), load(work, _SIZE)
        all_up = False
        for step in range(size.shape[1]):
            generation, now = start + step + 1.0, load(size[group], step)
            peak = larger(now, peak)
            line = larger(peak * DOWN, _BOTTOM)
            if all_up and all_greater(now, line):
                up = splat(generation)
                continue
            all_up = all_greater(now, line)
            longest = if_greater(line, now, longest, larger((generation - 1) - up, longest))
            up, gone = if_greater(line, now, up, generation), if_greater(line, now, gone, math.inf)
            held = if_greater(_BOTTOM, now, if_greater(now, level, 0.0, held + 1.0), 0.0)
            level = if_greater(held, 0.0, level, if_greater(_BOTTOM, now, now, 0.0))
            gone = if_greater(held, _HOLD - 1.0, smaller(gone, generation), gone)
        for row, value in enumerate((peak, up, longest, level, held, gone, now)):
            store(work, row, value)
        for lane in range(LANES):
            run = runs[group, lane]
            if run >= 0 and followed[run]:
                for row in range(_ROWS):
                    kept[row, run] = work[row, lane]


class Extinction:
    """Fills in `watched.fate`. With `endless`, runs can be followed past their last generation."""

    def __init__(self, watched: Watched, initial_size: Array | float, endless: bool) -> None:
        self._watched, self._endless = watched, endless
        self._kept = np.zeros((_ROWS, watched.runs))
        self._kept[_PEAK] = self._kept[_SIZE] = initial_size
        self._kept[_GONE] = np.inf
        self._earlier_size = self._kept[_SIZE].copy()
        self._recovers = np.full(watched.runs, np.nan)  # probed only where it matters
        self._work = aligned(_ROWS, LANES)
        self._next_review = watched.generations
        # The runs whose fate is still open.
        self.followed = np.ones(watched.runs, dtype=bool)

    def update(self, interval: Interval) -> None:
        _update(interval.size, interval.start, interval.runs, self.followed, self._kept, self._work)
        if self._endless:
            # A series from Python can come back from zero, by immigration or from a seed bank.
            gone = self._kept[_GONE]
            self._watched.fate.gone[:] = NEVER
            np.copyto(self._watched.fate.gone, gone, casting="unsafe", where=gone < math.inf)

    def _recover(self, chosen: Array) -> Array:
        if len(runs := np.flatnonzero(chosen & np.isnan(self._recovers))):
            self._recovers[runs] = self._watched.probe.recovers(runs)
        return chosen & (self._recovers == 1)

    def review(self, generation: int, ended: Array) -> None:
        """At a checkpoint, let go of the runs that have `ended`, unless they may be dying."""
        size, peak, last = self._kept[_SIZE], self._kept[_PEAK], self._watched.generations
        if not self._endless:
            return
        self.followed &= self._watched.fate.gone == NEVER
        if generation < last:
            falling = ended & self.followed & ((size < (1 - 1e-6) * self._earlier_size) | (size < _FALL * peak))
            self.followed &= ~ended | (size < _BOTTOM) | (falling & ~self._recover(falling))
            self._earlier_size = size.copy()
            return
        self.followed &= self._kept[_UP] < last
        if generation >= self._next_review:
            self.followed &= (generation == last) | (size < _FALL * self._earlier_size)
            self._earlier_size, self._next_review = size.copy(), 2 * generation + 64

    def conclude(self, diverged: Array) -> None:
        fate, last, up = self._watched.fate, self._watched.generations, self._kept[_UP]
        if self._endless:
            extinct = (fate.gone != NEVER) & (up < last)
        else:
            # Only its own past can tell a series' end from one more trough.
            dwindling = (last - up >= _HOLD) & self._watched.probe.dwindles(np.arange(len(up)))
            extinct = ((self._kept[_SIZE] < _BOTTOM) | dwindling) & (last - up > 2 * self._kept[_LONGEST])
        extinct &= ~diverged
        fate.died[extinct] = up[extinct] + 1
        fate.never_lived[:] = extinct & (self._kept[_PEAK] == 0)
        fate.recovers[:] = self._recover(extinct)
        if len(runs := np.flatnonzero(extinct & ~fate.never_lived & (fate.recovers | (not self._watched.probe.exact)))):
            fate.underflowed[runs] = self._watched.probe.underflowed(runs)
