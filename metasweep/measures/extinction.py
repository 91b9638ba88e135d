"""Whether a run dies out: it falls far below its own peak, and never comes back before nobody is left."""

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, to_lanes, to_runs
from metasweep.measures.base import NEVER, Interval, Watched
from metasweep.measures.troughs import BOTTOM, GONE, HELD, HOLD, LONGEST, PEAK, SIZE, UP, first_troughs, note_sizes

# A run that is down must fall by this factor in each stretch that it is followed for, or it lives on at that level.
_FALL = 1e-3


@kernel
def _keep(troughs: Array, runs: Array, followed: Array, kept: Array, gone: Array) -> None:
    """From lanes to runs. A run that has been let go stays as it was, whatever its lane goes on to do."""
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run = runs[group, lane]
            if run >= 0 and followed[run]:
                for row in range(len(kept)):
                    kept[row, run] = troughs[group, row, lane]
                gone[run] = int(kept[GONE, run]) if kept[GONE, run] < NEVER else NEVER


class Extinction:
    """Fills in `watched.fate`. With `endless`, runs can be followed past their last generation."""

    def __init__(self, watched: Watched, initial_size: Array | float, endless: bool, foreseen: bool) -> None:
        """With `foreseen`, a measure that ends a run says how it would go on, which noise can belie."""
        self._watched, self._endless, self._foreseen = watched, endless, foreseen
        troughs = first_troughs(np.broadcast_to(initial_size, watched.runs))
        self._kept = np.array(to_runs(troughs, watched.runs).T, order="C")
        # A series from Python can come back from zero, by immigration or from a seed bank.
        self._gone = watched.fate.gone if endless else watched.fate.gone.copy()
        self._earlier_size = self._reviewed_size = self._kept[SIZE].copy()
        self._recovers = np.full(watched.runs, np.nan)  # probed only where it matters
        self._noisy = watched.probe.noisy(np.arange(watched.runs)) & foreseen
        self._next_review = watched.generations
        self._lags = np.ceil(watched.probe.lags(np.arange(watched.runs)) / watched.clock.interval)
        # The runs whose fate is still open.
        self.followed = np.ones(watched.runs, dtype=bool)
        # Those that a longer horizon would have followed further so far, and those that it would have let go too.
        self.awaited, self._safe = np.zeros((2, watched.runs), dtype=bool)

    def update(self, interval: Interval) -> None:
        if not (troughs := interval.troughs).size:  # a source that gives nothing but totals
            troughs = to_lanes(self._kept.T[interval.runs.ravel()])
            note_sizes(np.abs(interval.total), interval.start, troughs)
        _keep(troughs, interval.runs, self.followed, self._kept, self._gone)
        if self.awaited.any():
            _keep(troughs, interval.runs, self.awaited & ~self.followed, self._kept, self._gone.copy())
        if len(runs := np.flatnonzero(self.followed & (self._gone != NEVER) & (self._lags > 0))):
            # A brood can be on its way for as long as the past holds anyone.
            spare = (self._kept[HELD, runs] - HOLD - self._lags[runs]).astype(np.int64)
            self._gone[runs] = np.where(spare >= 0, interval.end - spare, NEVER)
        if len(runs := np.flatnonzero(self.followed & (self._gone != NEVER))):
            self._gone[runs[self._watched.probe.cannot_die(runs)]] = NEVER

    def _recover(self, chosen: Array) -> Array:
        if len(runs := np.flatnonzero(chosen & np.isnan(self._recovers))):
            self._recovers[runs] = self._watched.probe.recovers(runs)
        return chosen & (self._recovers == 1)

    def review(self, generation: int, ended: Array) -> None:
        """At a checkpoint, let go of the runs that have `ended`, unless they may be dying."""
        if not self._endless:
            # Such a run can come back from zero, so only its whole series could tell. One that is up is not asked.
            self._safe |= ended & (self._kept[UP] == generation) & (not self._foreseen)
            self.followed &= ~self._safe
            return
        size, peak = self._kept[SIZE], self._kept[PEAK]
        # One that goes on anyway may yet come back, as with the seasons.
        self.followed &= (self._gone == NEVER) | ~ended
        due = ended & (self.followed if generation < self._watched.generations else self.awaited)
        falling = (size < (1 - 1e-6) * self._earlier_size) | (size < _FALL * peak)
        if (at_risk := due & (falling | self._noisy)).any():
            at_risk &= ~self._recover(at_risk)
        self._safe |= due & ~(size < BOTTOM) & ~at_risk
        self.followed &= ~self._safe
        self.awaited &= ~ended
        self._earlier_size = size.copy()

    def look_on(self, generation: int) -> None:
        """From the last generation on, follow only the runs that were down then, for as long as they fall."""
        size, last = self._kept[SIZE], self._watched.generations
        self.followed &= self._gone == NEVER
        if generation == last:
            self.awaited = self.followed.copy()
        self.followed &= self._kept[UP] < last
        if generation >= self._next_review:
            self.followed &= (generation == last) | (size < _FALL * self._reviewed_size)
            self._reviewed_size, self._next_review = size.copy(), 2 * generation + 64

    @property
    def conclusive(self) -> Array:
        """The runs that any longer horizon would give the same fate."""
        return np.asarray(self._safe | ((self._gone <= self._watched.generations) & self._endless))

    def conclude(self, diverged: Array) -> None:
        fate, last, up = self._watched.fate, self._watched.generations, self._kept[UP]
        if self._endless:
            extinct = (fate.gone != NEVER) & (up < last)
        else:
            # Only its own past can tell a series' end from one more trough.
            runs, probe, down_for = np.arange(len(up)), self._watched.probe, last - up
            empty = (self._kept[SIZE] < BOTTOM) & (down_for > 10 * probe.longest_absence(runs))
            extinct = empty | ((down_for >= np.maximum(HOLD, 2 * self._kept[LONGEST])) & probe.dwindles(runs))
        extinct &= ~diverged & ~self._safe
        if not self._endless and extinct.any():
            extinct[extinct] = ~self._watched.probe.returns(np.flatnonzero(extinct), last)
        fate.died[extinct] = up[extinct] + 1
        fate.never_lived[:] = extinct & (self._kept[PEAK] == 0)
        fate.recovers[:] = self._recover(extinct)
        if len(runs := np.flatnonzero(extinct & ~fate.never_lived & (fate.recovers | (not self._watched.probe.exact)))):
            fate.underflowed[runs] = self._watched.probe.underflowed(runs)
