"""The length of the cycle that a run ends on, judged on every patch, since totals can hide a cycle out of phase."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import absolute, all_greater, at, fma, if_greater, larger, load, splat, store
from metasweep.measures.base import (
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Tolerance,
    Watched,
)
from metasweep.measures.correction import Correction
from metasweep.measures.cycles import RANGE, Periods
from metasweep.measures.meaning import Meaning
from metasweep.measures.probe import ATTRACTS, REPELS, ROUNDING
from metasweep.measures.repeating import SAME, lasts, long_enough
from metasweep.settings import Count, Positive, SettingError


class Period(Measure):
    """The least period of the stable cycle that a run ends on; 1 for rest.

    A candidate is a lag at which every patch has repeated, within `tolerance`, for a whole cycle or more. It is
    confirmed if its swing would outlast a run ten times as long, and a small disturbance dies away under the
    exact Jacobians around the cycle (the tangent dynamics of Benettin et al. 1980). Otherwise the period is null.
    In continuous time, the states are the returns to a Poincaré section, and rest has no period.

    It misleads with a loose `tolerance`, which takes narrow bands of chaos for a cycle, and in a plug-in that
    starts exactly on an unstable cycle.
    """

    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(
            version=2,
            columns=("", "_time"),
            fault="took a crash, a damped oscillation or rounding for a cycle, and depended on the units",
            former_defaults={"tolerance": 1e-8},
        ),
    )

    tolerance: Positive | None = Field(
        default=None, description="States are the same if no patch differs by more; by default 1e-8 of the largest"
    )
    longest: Count = Field(default=64, le=4096)

    def columns(self) -> dict[str, pa.DataType]:
        return {"": self._time_type, "_time": self._time_type}

    def meanings(self) -> dict[str, Meaning]:
        if self._continuous:
            return {"": Meaning(low=0), "_time": Meaning(low=0, waiting=True)}
        return {"": Meaning(low=1, high=self.longest), "_time": Meaning(low=1, waiting=True)}

    def needs(self) -> Needs:
        return Needs(located=(RANGE,)) if self._continuous else Needs(states=True)

    def check(self, subject: Subject) -> None:
        if subject.rates and subject.rates.noisy:
            raise SettingError("type", "a run with noise never repeats, so it has no period; use `spectrum`")

    def memory(self, generations: int, patches: int) -> float:
        return 8 * self.longest * (2 * patches * (2 if self.tolerance else 1) + 2)

    def observer(self, watched: Watched) -> Observer:
        return Periods(watched, self.longest, self.tolerance or 0.0) if self._continuous else _Lags(self, watched)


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


class _Lags(Observer):
    def __init__(self, settings: Period, watched: Watched) -> None:
        self._watched, self._longest = watched, settings.longest
        self._tolerance = Tolerance(absolute=settings.tolerance) if settings.tolerance else Tolerance(relative=SAME)
        self._history = filled(groups_for(watched.runs), 2 * settings.longest * watched.patches)
        self._held = filled(groups_for(watched.runs), 2 * settings.longest)
        # A loose tolerance may be meant for noise, which hides a slow decline from one cycle to the next.
        self._halfway: tuple[int, Array] | None = None

    def update(self, interval: Interval) -> None:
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
        return np.asarray(by_slot[runs[:, None] // LANES, slots, :, runs[:, None] % LANES])

    def _doubts(self, runs: Array, period: int) -> list[str | None]:
        """Why each run's repeating at this lag is no stable cycle, or None."""
        end, probe = self._watched.generations, self._watched.probe
        earlier, cycles = np.split(self._latest(self._history, end, runs, 2 * period), 2, axis=1)
        size, mismatch = np.abs(cycles).max(axis=(1, 2)), np.abs(cycles - earlier).max(axis=(1, 2))
        lasting = np.ones(len(runs), dtype=bool)
        if period > 1:
            swing, drift = _swing(cycles), mismatch / period
            if self._halfway:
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

    def result(self) -> dict[str, Any]:
        end, fate = self._watched.generations, self._watched.fate
        held, broken = np.split(to_runs(self._held, self._watched.runs), 2, axis=1)
        candidates = held >= np.arange(1, self._longest + 1)
        if not self._watched.probe.exact:
            candidates &= long_enough(held, broken, end) & (held >= 3 * np.arange(1, self._longest + 1))
        periods, times = np.full((2, self._watched.runs), np.nan)
        messages: dict[int, str] = {}
        # A longer lag is worth a look only if it has held for longer than one that failed.
        to_beat = np.where(fate.extinct, np.inf, 0)
        for period in (np.flatnonzero(candidates.any(axis=0)) + 1).tolist():
            if not len(runs := np.flatnonzero(candidates[:, period - 1] & (held[:, period - 1] > to_beat))):
                continue
            with np.errstate(all="ignore"):
                doubts = self._doubts(runs, period)
            to_beat[runs] = held[runs, period - 1]
            for run, doubt in zip(runs.tolist(), doubts, strict=True):
                if doubt:
                    messages.setdefault(run, doubt)
                else:
                    periods[run], times[run], to_beat[run] = period, end - held[run, period - 1] + 1 - period, np.inf
                    messages.pop(run, None)

        unstable = fate.recovers | fate.underflowed
        messages |= dict.fromkeys(np.flatnonzero(unstable).tolist(), "it is empty, but that state is unstable")
        empty = fate.extinct & ~unstable
        if self._tolerance.absolute:
            empty &= candidates[:, 0]
        periods[empty], times[empty] = 1, (end - held[:, 0] if self._tolerance.absolute else fate.died)[empty]
        return {"": periods, "_time": times, "message": messages}
