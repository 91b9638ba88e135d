"""Attractors that are cycles: a run that does not come to rest may settle on one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.base import NEVER, Interval, Tolerance, Watched
from metasweep.measures.checkpoints import is_checkpoint
from metasweep.measures.cycles import cycles_of
from metasweep.measures.lags import Lags
from metasweep.measures.settling import UNSTABLE, Rest


class _WithCycles(Rest):
    # The period of a run at rest.
    _AT_REST: float

    def __init__(self, tolerance: Tolerance, watched: Watched, longest: int) -> None:
        super().__init__(tolerance, watched)
        self._longest = longest
        self._periods, self._times = np.full((2, watched.runs), np.nan)
        self._cycles: dict[int, Array] = {}
        self._doubts: dict[int, str] = {}

    def result(self) -> dict[str, Any]:
        columns, fate = super().result(), self._watched.fate
        periods = np.where(columns[""], self._AT_REST, np.nan)
        cycles: list[Array | None] = [None] * self._watched.runs
        for run, doubt in self._doubts.items():
            if not columns[""][run]:
                columns["message"].setdefault(run, doubt)
                if doubt.endswith(UNSTABLE):
                    columns["_reason"][run] = UNSTABLE
        runs = np.array([run for run in self._cycles if not columns[""][run] and fate.died[run] == NEVER], dtype=int)
        for run in runs.tolist():
            # It begins at its largest total, so that it is listed alike from whichever phase a run is in.
            first = int((cycle := self._cycles[run]).sum(axis=1).argmax())
            cycles[run] = np.concatenate([cycle[first:], cycle[:first]]).ravel()
            columns["_state"].data[run] = cycle[first]
            columns["message"].pop(run, None)
        columns[""][runs], columns["_time"][runs], periods[runs] = True, self._times[runs], self._periods[runs]
        columns["_state"].mask[runs], columns["_reason"].mask[runs] = False, True
        return columns | {"_period": periods, "_cycle": cycles}


class RestOrCycle(_WithCycles):
    """In generations. A run ends at the first checkpoint at which its cycle is confirmed."""

    _AT_REST = 1

    def __init__(self, tolerance: Tolerance, watched: Watched, longest: int) -> None:
        super().__init__(tolerance, watched, longest)
        self._lags = Lags(watched, longest, tolerance)
        # A repeat that was no stable cycle is looked at again only after twice the time.
        self._doubted = np.zeros(watched.runs, dtype=np.int64)

    def update(self, interval: Interval) -> None:
        super().update(interval)
        self._lags.update(interval)

    def review(self, interval: Interval) -> Array:
        generation, end = interval.end, self._watched.generations
        if generation == end or (generation < end and self._watched.probe.exact):
            runs = interval.runs[interval.runs >= 0]
            is_due = (generation >= 2 * self._doubted[runs]) | (generation == end)
            self._settle(runs[self._spells.open[runs] & is_due], generation)
        return super().review(interval)

    def _cycling(self, runs: Array) -> Array:
        cycling = ~np.isnan(self._periods[runs])
        cycling[~cycling] = super()._cycling(runs[~cycling])
        return cycling

    def _settle(self, runs: Array, generation: int) -> None:
        periods, times, doubts = self._lags.cycles(runs, generation, least=2)
        self._doubted[list(doubts)] = generation
        self._doubts = doubts if generation == self._watched.generations else {}
        for period in np.unique(periods[~np.isnan(periods)]):
            own = np.flatnonzero(periods == period)
            self._cycles.update(zip(own.tolist(), self._lags.latest(generation, own, int(period)), strict=True))
            self._periods[own], self._times[own] = period, times[own]
            self.known[own], self._spells.open[own] = generation, False
            self._outlasted[own] = not is_checkpoint(generation)


class RestOrOrbit(_WithCycles):
    """In continuous time. A cycle is known by its returns to a section, once the whole run has shown its range."""

    _AT_REST = np.nan

    def _cycling(self, runs: Array) -> Array:
        watched, search = self._watched, partial(cycles_of, longest=self._longest, tolerance=self._tolerance.absolute)
        first = search(watched, runs)
        self._doubts = {int(run): why for run, why in zip(runs, first.doubts, strict=True) if why and "repeats" in why}
        if len(which := np.flatnonzero(~np.isnan(first.periods))):
            # The section follows from the range, which must be that of the cycle alone for every run to share it.
            probe = watched.probe.restarted(runs[which], np.array([first.states[own][-1] for own in which.tolist()]))
            again = search(replace(watched, probe=probe), runs[which])
            self._periods[runs[which]], self._times[runs[which]] = again.periods, first.times[which]
            self._cycles = {
                int(runs[which[index]]): own for index, own in again.states.items() if again.periods[index] > 0
            }
        return np.asarray(~np.isnan(first.periods))
