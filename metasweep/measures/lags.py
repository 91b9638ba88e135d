"""The lags at which every patch of a run has repeated, and which of them is a stable cycle."""

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, groups_for, lane_runs, to_lanes
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import absolute, all_greater, at, fma, if_greater, larger, load, splat, store
from metasweep.measures.base import (
    Interval,
    Tolerance,
    Watched,
)
from metasweep.measures.probe import ATTRACTS, REPELS, ROUNDING
from metasweep.measures.repeating import lasts, long_enough


@kernel
def _follow(states: Array, start: int, tolerance: Tolerance, history: Array, held: Array) -> None:
    """`held` has, for each lag, the generations for which it has held, and then its longest spell that broke."""
    groups, generations, patches, _ = states.shape
    longest, slots = held.shape[1] // 2, history.shape[1] // patches
    for group in range(groups):
        spells, broken, counted = at(held[group], 0), at(held[group], longest), longest
        for step in range(generations):
            state, now = at(states[group], step * patches), (start + step) % slots
            size = splat(0.0)
            for patch in range(patches):
                size = larger(absolute(load(state, patch)), size)
            limit = fma(size, tolerance.relative, tolerance.absolute)
            # Once a lag has held for as long as any cycle, the longer ones say nothing more.
            answered, lags = splat(0.0), 0
            while lags < min(longest, start + step) and not all_greater(answered, 0.0):
                earlier = at(history[group], (now - lags - 1 if now > lags else now - lags - 1 + slots) * patches)
                difference = answered
                for patch in range(patches):
                    difference = larger(difference, absolute(load(state, patch) - load(earlier, patch)))
                    if all_greater(difference, limit):
                        break
                before = load(spells, lags)
                spell = if_greater(difference, limit, 0.0, before + 1.0)
                store(spells, lags, spell)
                store(
                    broken,
                    lags,
                    if_greater(spell + answered, 0.0, load(broken, lags), larger(before, load(broken, lags))),
                )
                answered = if_greater(spell, float(longest), 1e300, answered)
                lags += 1
            for lag in range(lags, counted):
                store(spells, lag, splat(0.0))
            counted = lags
            for patch in range(patches):
                store(history[group], now * patches + patch, load(state, patch))


def _swing(cycles: Array) -> Array:
    """How far cycles, (runs, period, patches), are from having any shorter period."""
    period = cycles.shape[1]
    shorter = [lag for lag in range(1, period) if period % lag == 0]
    return np.min([np.abs(cycles - np.roll(cycles, lag, axis=1)).max(axis=(1, 2)) for lag in shorter], axis=0)


class Lags:
    def __init__(self, watched: Watched, longest: int, tolerance: Tolerance) -> None:
        self._watched, self._longest, self._tolerance = watched, longest, tolerance
        self._history = filled(groups_for(watched.runs), 2 * longest * watched.patches)
        self._held = filled(groups_for(watched.runs), 2 * longest)
        self._runs, self._places = lane_runs(np.arange(watched.runs)), np.arange(watched.runs)
        # A loose tolerance may be meant for noise, which hides a slow decline from one cycle to the next.
        self._halfway: tuple[int, Array] | None = None

    def _of(self, lanes: Array, runs: Array) -> Array:
        return np.asarray(lanes[self._places[runs] // LANES, :, self._places[runs] % LANES])

    def _repack(self, runs: Array) -> None:
        """As the engine has, since some runs have ended."""
        going = runs[runs >= 0]
        self._history, self._held = (to_lanes(self._of(own, going)) for own in (self._history, self._held))
        if self._halfway:
            self._halfway = self._halfway[0], to_lanes(self._of(self._halfway[1], going))
        self._runs, self._places[going] = runs.copy(), np.arange(len(going))

    def update(self, interval: Interval) -> None:
        if not np.array_equal(interval.runs, self._runs):
            self._repack(interval.runs)
        cut = self._watched.generations // 2 - interval.start
        if self._tolerance.absolute and 0 < cut <= interval.end - interval.start:
            self._follow(interval, slice(0, cut))
            self._halfway = interval.start + cut, self._history.copy()
            self._follow(interval, slice(cut, None))
        else:
            self._follow(interval, slice(0, None))

    def _follow(self, interval: Interval, part: slice) -> None:
        states = np.ascontiguousarray(interval.states[:, part])
        _follow(states, interval.start + part.start, self._tolerance, self._history, self._held)

    def _latest(self, history: Array, generation: int, runs: Array, count: int) -> Array:
        """The states up to `generation`, shaped (runs, count, patches)."""
        slots = np.arange(generation - count, generation) % (2 * self._longest)
        by_slot = history.reshape(len(history), 2 * self._longest, self._watched.patches, LANES)
        places = self._places[runs, None]
        return np.asarray(by_slot[places // LANES, slots, :, places % LANES])

    def latest(self, generation: int, runs: Array, count: int) -> Array:
        return self._latest(self._history, generation, runs, count)

    def _doubts(self, runs: Array, period: int, end: int) -> list[str | None]:
        """Why each run's repeating at this lag is no stable cycle, or None."""
        probe = self._watched.probe
        earlier, cycles = np.split(self.latest(end, runs, 2 * period), 2, axis=1)
        size, mismatch = np.abs(cycles).max(axis=(1, 2)), np.abs(cycles - earlier).max(axis=(1, 2))
        lasting = np.ones(len(runs), dtype=bool)
        if period > 1:
            swing, drift = _swing(cycles), mismatch / period
            if self._halfway and self._halfway[0] < end == self._watched.generations:
                generation, history = self._halfway
                earlier_swing = _swing(self._latest(history, generation, runs, period))
                drift = np.minimum(drift, np.abs(swing - earlier_swing) / (end - generation))
            lasting = lasts(swing, drift, size, end)
        doubts: list[str | None] = [f"it repeats every {period} generations, but that swing is fading"] * len(runs)
        if len(kept := np.flatnonzero(lasting)):
            what = "it has stopped moving" if period == 1 else f"it repeats every {period} generations"
            still = (mismatch <= ROUNDING * period * size) | bool(self._tolerance.absolute) | (not probe.exact)
            for index, verdict in zip(kept, probe.verdicts(runs[kept], cycles[kept], end), strict=True):
                creeping = None if verdict == ATTRACTS or still[index] else f"{what}, but for a slow creep"
                doubts[index] = f"{what}, but that state is unstable" if verdict == REPELS else creeping
        return doubts

    def candidates(self, runs: Array, end: int) -> tuple[Array, Array]:
        """For each of these runs and each lag: whether it has held for long enough by `end`, and for how long."""
        held, broken = np.split(self._of(self._held, runs), 2, axis=1)
        candidates = held >= np.arange(1, self._longest + 1)
        if not self._watched.probe.exact:
            candidates &= long_enough(held, broken, end) & (held >= 3 * np.arange(1, self._longest + 1))
        return candidates, held

    def cycles(self, among: Array, end: int, least: int = 1) -> tuple[Array, Array, dict[int, str]]:
        """For the whole batch: periods of at least `least`, since when they have held, and why others are none."""
        candidates, held = self.candidates(among, end)
        periods, times = np.full((2, self._watched.runs), np.nan)
        messages: dict[int, str] = {}
        # A longer lag is worth a look only if it has held for longer than one that failed.
        to_beat = np.where(candidates[:, : least - 1], held[:, : least - 1], 0).max(axis=1, initial=0)
        for period in (np.flatnonzero(candidates[:, least - 1 :].any(axis=0)) + least).tolist():
            if not len(which := np.flatnonzero(candidates[:, period - 1] & (held[:, period - 1] > to_beat))):
                continue
            with np.errstate(all="ignore"):
                doubts = self._doubts(among[which], period, end)
            to_beat[which] = held[which, period - 1]
            for index, run, doubt in zip(which.tolist(), among[which].tolist(), doubts, strict=True):
                if doubt:
                    messages.setdefault(run, doubt)
                else:
                    periods[run], times[run], to_beat[index] = period, end - to_beat[index] + 1 - period, np.inf
                    messages.pop(run, None)
        return periods, times, messages
