"""Whether a run comes to rest in a stable equilibrium, and why not."""

from typing import Any, NamedTuple

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array
from metasweep.measures.base import (
    NEVER,
    Interval,
    Observer,
    Tolerance,
    Watched,
)
from metasweep.measures.checkpoints import is_checkpoint
from metasweep.measures.cycles import cycles_of
from metasweep.measures.probe import ATTRACTS, MOVES, NEUTRAL, REPELS, ROUNDING
from metasweep.measures.repeating import JITTER, SAME, lasts, long_enough
from metasweep.measures.troughs import BOTTOM, SIZE

# The default tolerance, as a share of the largest patch. A candidate is probed once it moves by no more than this.
CALM = 1e-10
UNSTABLE = "unstable"
REASONS = "still moving", "cycling", UNSTABLE
# An unsettled run is cycling if it goes round four times or more in this many generations at its end.
LAST_STRETCH = 512


@kernel
def _compare(states: Array, runs: Array, anchors: Array, distances: Array, done: int) -> None:
    """Each run's distance from its anchor, in the generations after the first `done`."""
    groups, generations, patches, lanes = states.shape
    for group in range(groups):
        for lane in range(lanes):
            run = runs[group, lane]
            if run < 0:
                continue
            for step in range(generations):
                distance = 0.0
                for patch in range(patches):
                    if done + step == 0:
                        anchors[run, patch] = states[group, step, patch, lane]
                    distance = max(distance, abs(states[group, step, patch, lane] - anchors[run, patch]))
                distances[run, done + step] = distance


class _Returns:
    """Whether runs come back to where they were when their last generations began."""

    def __init__(self, watched: Watched) -> None:
        self._watched, self._length = watched, min(LAST_STRETCH, watched.generations // 2)
        self._anchors, self._distances = (
            np.zeros((watched.runs, watched.patches)),
            np.zeros((watched.runs, self._length)),
        )

    def update(self, interval: Interval) -> None:
        # The generations are cut where this stretch begins.
        if (done := interval.start - (self._watched.generations - self._length)) >= 0:
            _compare(interval.states, interval.runs, self._anchors, self._distances, done)

    def cycling(self, runs: Array) -> Array:
        distances, size = self._distances[runs], np.abs(self._anchors[runs]).max(axis=1)
        swing, cycling = distances.max(axis=1, initial=0), np.zeros(len(runs), dtype=bool)
        returns = distances[:, : self._length // 4 + 1] <= SAME * size[:, None]
        # Counts and noise come back to a state by chance, so all that follows must repeat too.
        for lag in np.flatnonzero(returns.any(axis=0))[1:].tolist():
            own = np.flatnonzero(returns[:, lag] & ~cycling)
            mismatch = np.abs(distances[own, lag:] - distances[own, :-lag]).max(axis=1)
            repeats = mismatch <= SAME * np.maximum(size, swing)[own]
            cycling[own] = repeats & lasts(swing[own], mismatch / lag, size[own], self._watched.generations)
        return cycling


class _Spells(NamedTuple):
    """Of each run: whether its answer is still open, and its present spell of rest."""

    open: Array
    since: Array  # or NEVER
    states: Array  # in that generation
    probed: Array  # the generation of the spell's latest probe, or 0
    verdicts: Array
    settled: Array
    emptied: Array  # at that probe, the first patch with nobody left, from 1; or 0
    too_fine: Array  # it moves by more than the tolerance, but hardly by more than rounding


@kernel
def _note_spells(runs: Array, since: Array, states: Array, spells: _Spells) -> None:
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run, began = runs[group, lane], int(since[group, lane]) if since[group, lane] else NEVER
            if run >= 0 and spells.open[run] and began != spells.since[run]:
                spells.since[run], spells.probed[run], spells.verdicts[run] = began, 0, NEUTRAL
                for patch in range(states.shape[1]):
                    spells.states[run, patch] = states[group, patch, lane]


class Rest(Observer):
    def __init__(self, tolerance: Tolerance, watched: Watched) -> None:
        self._tolerance, self._watched = tolerance, watched
        self._returns = None if watched.clock.continuous else _Returns(watched)
        self._spells = _Spells(
            open=np.ones(watched.runs, dtype=bool),
            since=np.full(watched.runs, NEVER),
            states=np.zeros((watched.runs, watched.patches)),
            probed=np.zeros(watched.runs, dtype=np.int64),
            verdicts=np.full(watched.runs, NEUTRAL),
            settled=np.zeros(watched.runs, dtype=bool),
            emptied=np.zeros(watched.runs, dtype=np.int64),
            too_fine=np.zeros(watched.runs, dtype=bool),
        )
        self.known, self.candidate = np.full(watched.runs, NEVER), self._spells.since
        # Where a loose tolerance began the spell early: the state that confirmed it, and whether that still moved.
        self._limits: list[Array | None] = [None] * watched.runs
        self._restless = np.zeros(watched.runs, dtype=bool)
        self.provisional = self._outlasted = np.zeros(watched.runs, dtype=bool)

    def _note(self, interval: Interval) -> None:
        since, states, _ = interval.spells[self._tolerance]
        _note_spells(interval.runs, np.ascontiguousarray(since), np.ascontiguousarray(states), self._spells)

    def update(self, interval: Interval) -> None:
        if self._returns:
            self._returns.update(interval)
        self._note(interval)
        # A steady decline never moves by little beside itself, so by default its end is its extinction.
        if (gone := self._spells.open & (self._watched.fate.gone != NEVER)).any():
            self.known[gone] = np.minimum(self._spells.since, self._watched.fate.gone)[gone]
            self._spells.open[gone] = False

    def review(self, interval: Interval) -> Array:
        generation, end, spells = interval.end, self._watched.generations, self._spells
        if generation > end:
            self._note(interval)
            spells.open[self._watched.fate.gone != NEVER] = False
        resting = spells.open & (spells.since <= end)
        groups, lanes = np.nonzero((interval.runs >= 0) & resting[interval.runs])
        # A longer run would not be probed between two checkpoints, and this one must end as that would.
        if len(groups) and (is_checkpoint(generation) or not self._watched.probe.exact):
            self._confirm(interval, groups, lanes)
        if generation == end:
            jittering = (interval.runs >= 0) & (interval.movement <= JITTER * interval.troughs[:, SIZE])
            spells.too_fine[interval.runs[jittering]] = self._tolerance.absolute > 0
        if generation >= end:
            hopeful = resting & (spells.verdicts != REPELS) & (generation < self._patience) & self._watched.probe.exact
            spells.open[~hopeful] = False
        return spells.open

    @property
    def _patience(self) -> int:
        """The generation up to which a candidate is followed."""
        return 2 * self._watched.generations + 64

    def _confirm(self, interval: Interval, groups: Array, lanes: Array) -> None:
        generation, end, probe, spells = interval.end, self._watched.generations, self._watched.probe, self._spells
        runs, movement = interval.runs[groups, lanes], interval.movement[groups, lanes]
        size, since = interval.troughs[groups, SIZE, lanes], spells.since[runs]
        calm = (movement <= CALM * size) & probe.exact
        if probe.exact:
            # Within the user's own tolerance, a spell that will not grow calm counts once it has outlasted the run.
            outlasted = np.isfinite(size) & (generation >= self._patience and self._tolerance.absolute > 0)
        else:
            broken = interval.spells[self._tolerance].longest_broken[groups, lanes]
            outlasted = long_enough(end - since + 1, broken, end) & (generation == end)
            # Within a lag, the state can pause while its past still moves.
            outlasted &= (end - since) * self._watched.clock.interval >= probe.lags(runs)
        if (due := outlasted | (calm & (generation >= 2 * spells.probed[runs]))).any():
            states = interval.state[groups[due], :, lanes[due]]
            spells.verdicts[runs[due]] = probe.verdicts(runs[due], states[:, None], generation)
            spells.probed[runs[due]] = generation
            if (repelled := spells.verdicts[runs[due]] == REPELS).any():
                empty = np.abs(states[repelled]) < BOTTOM
                spells.emptied[runs[due][repelled]] = empty.any(axis=1) * (empty.argmax(axis=1) + 1)

        verdicts = spells.verdicts[runs]
        still = calm & ((verdicts == ATTRACTS) | (movement <= ROUNDING * size))
        spells.settled[runs] = settled = (still | outlasted) & (verdicts != REPELS) & (verdicts != MOVES)
        self._outlasted[runs] = outlasted
        for index in np.flatnonzero(settled & (self._tolerance.absolute > CALM * size)).tolist():
            self._limits[runs[index]] = interval.state[groups[index], :, lanes[index]].copy()
            self._restless[runs[index]] = movement[index] > CALM * size[index]
        # Only a run that is exactly on an unstable state is sure to stay there.
        answered = settled | (calm & (verdicts == REPELS) & (movement == 0))
        self.known[runs[answered]], spells.open[runs[answered]] = since[answered], False

    def _absence(self, row: int) -> str:
        variables = self._watched.variables
        variable, patch = divmod(row, patches := self._watched.patches // len(variables))
        if len(variables) == 1:
            return f"patch {patch + 1} is empty"
        return f"{variables[variable]} is absent" + f" from patch {patch + 1}" * (patches > 1)

    def _cycling(self, runs: Array) -> Array:
        return self._returns.cycling(runs) if self._returns else ~np.isnan(cycles_of(self._watched, runs).periods)

    def result(self) -> dict[str, Any]:
        fate, spells = self._watched.fate, self._spells
        settled, times, states = spells.settled, spells.since, spells.states
        if self._tolerance.absolute:
            emptied = fate.extinct & (times <= self._watched.generations)
        else:
            emptied = fate.extinct
            times[emptied], states[emptied] = fate.died[emptied], 0
        unstable = np.where(fate.extinct, fate.recovers | fate.underflowed, spells.verdicts == REPELS)
        settled = (settled | emptied) & ~unstable

        reasons = np.where(unstable, 2, 0)
        moving = np.flatnonzero(~settled & ~unstable & ~fate.extinct)
        reasons[moving[self._cycling(moving)]] = 1
        too_fine = np.flatnonzero(spells.too_fine & (times == NEVER) & ~fate.extinct).tolist()
        messages = dict.fromkeys(too_fine, "it moves by little more than rounding; leave out or raise tolerance")
        restless = np.flatnonzero(self._restless & ~fate.extinct).tolist()
        messages |= dict.fromkeys(restless, "it still moves within the tolerance, so give `attractors` one to match")
        for run in np.flatnonzero(unstable & ~fate.extinct & (spells.emptied > 0)).tolist():
            messages[run] = f"unstable, and {self._absence(spells.emptied[run] - 1)}, perhaps by underflow"
        return {
            "": settled,
            "_time": self._watched.clock.times(np.where(settled, times, np.nan)),
            "_state": np.ma.masked_array(states, np.broadcast_to(~settled[:, None], states.shape).copy()),
            "_reason": np.ma.masked_array(np.array(REASONS)[reasons], settled.copy()),
            "message": messages,
            **({"_limit": self._limits} if self._tolerance.absolute else {}),
        }
