"""The cycles that runs in continuous time end on, from their returns to a Poincaré section.

The section is where a mixture of all variables rises through the middle of its range in the run's second half. That
range is not known before, so the runs are gone through again.
"""

from typing import Any, NamedTuple

import numpy as np

from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import NEVER, Interval, Observer, Watched
from metasweep.measures.located import GREATEST, LEAST, REPEATS, RETURNS, Extremes, Returns, returns_kept
from metasweep.measures.repeating import lasts

RANGE = Extremes(None, share=0.5)
# By default, two returns are the same within this share of the largest patch, or this many times a step's error.
_SAME, _STEPS = 1e-6, 100
# A cycle can be held without being stable only where patches are alike, or where something is this rare.
_RARE = 1e-4


class Cycles(NamedTuple):
    periods: Array  # NaN where there is none
    times: Array  # from which it has repeated
    doubts: list[str | None]
    states: dict[int, Array]  # the returns of one round, (returns, patches), by the run's place in `periods`


def _cycle(found: Array, longest: int, swing: float, end: float) -> tuple[float, float, Array] | str | None:
    """The period, since when it has held, and the returns of a round; or why a repeat is no cycle."""
    count, kept, doubt = int(found[RETURNS]), returns_kept(longest), None
    (repeats, since), ring = found[REPEATS:][: 2 * longest].reshape(-1, 2).T, found[REPEATS + 2 * longest :]
    latest = ring.reshape(kept, -1)[np.arange(max(count - kept, 0), count) % kept]
    to_beat = 0
    for lag in (np.flatnonzero(repeats >= np.arange(1, longest + 1)) + 1).tolist():
        period = latest[-1, 0] - latest[-1 - lag, 0]
        if repeats[lag - 1] <= to_beat or end - latest[-1, 0] > period * 1.001:
            continue
        # Each return as shares: the time since the last one, and the state.
        gaps, size = np.diff(latest[:, 0]) / period * swing, np.abs(latest[-1, 1:]).max() or 1.0
        shares = np.column_stack([gaps, latest[1:, 1:] / size])[-2 * lag :]
        apart = {
            own: np.abs(shares[-lag:] - shares[-lag - own : -own]).max() for own in range(1, lag + 1) if lag % own == 0
        }
        mismatch = apart.pop(lag)
        if lasts(min(apart.values(), default=swing), mismatch / period, 1.0, end):
            return period, since[lag - 1], latest[-lag:, 1:]
        doubt, to_beat = doubt or f"it repeats about every {period:.4g}, but that swing is fading", repeats[lag - 1]
    return doubt


def cycles_of(
    watched: Watched, runs: Array, ranges: Array | None = None, longest: int = 64, tolerance: float = 0.0
) -> Cycles:
    """`runs` ascend. `ranges` is what RANGE has found in them, if that is known. The `tolerance` is an abundance."""
    probe, end = watched.probe, watched.clock.times(watched.generations)
    periods, times = np.full((2, len(runs)), np.nan)
    if not len(runs):
        return Cycles(periods, times, [], {})
    least, greatest = (probe.located(runs, RANGE) if ranges is None else ranges).T[[LEAST, GREATEST]]
    same = 0.0 if tolerance else max(_SAME, _STEPS * probe.tolerance)
    with np.errstate(all="ignore"):
        size, levels = np.maximum(-least, greatest), np.zeros(watched.runs)
        moving, swings = greatest - least > tolerance + same * size, (greatest - least) / size
        levels[runs] = (least + greatest) / 2
    doubts: list[str | None] = [
        None if own else "no period, as it ends at rest, on the scale of its largest variable" for own in moving
    ]
    states: dict[int, Array] = {}
    if not moving.any():
        return Cycles(periods, times, doubts, states)
    sections, suspects = probe.located(runs[moving], Returns(longest, tolerance, same), levels), {}
    for index, found in zip(np.flatnonzero(moving).tolist(), sections, strict=True):
        if not isinstance(cycle := _cycle(found, longest, swings[index], end), tuple):
            doubts[index] = cycle
            continue
        periods[index], times[index], states[index] = *cycle[:2], cycle[2][:, : watched.patches]
        sizes = np.abs(state := states[index][-1])
        if watched.patches > len(watched.variables) or sizes.min() < _RARE * sizes.max():
            suspects[index] = state
    if suspects:
        for index in np.array(list(suspects))[probe.repelling(runs[list(suspects)], np.array(list(suspects.values())))]:
            doubts[index] = f"it repeats every {periods[index]:.6g}, but that cycle is unstable"
            periods[index] = times[index] = np.nan
    return Cycles(periods, times, doubts, states)


class Periods(Observer):
    def __init__(self, watched: Watched, longest: int, tolerance: float) -> None:
        self._watched, self._settings, self._ranges = watched, (longest, tolerance), np.empty((watched.runs, 2))

    def update(self, interval: Interval) -> None:
        self._ranges = interval.located[RANGE]

    def result(self) -> dict[str, Any]:
        watched, fate = self._watched, self._watched.fate
        runs = np.flatnonzero(~fate.extinct & (fate.diverged == NEVER))
        cycles = cycles_of(
            watched, runs, to_runs(self._ranges, watched.runs)[runs] if len(runs) else None, *self._settings
        )
        periods, times = np.full((2, watched.runs), np.nan)
        periods[runs], times[runs] = cycles.periods, cycles.times
        messages = dict.fromkeys(np.flatnonzero(fate.extinct).tolist(), "no period, as it died out")
        messages |= {run: doubt for run, doubt in zip(runs.tolist(), cycles.doubts, strict=True) if doubt}
        return {"": periods, "_time": times, "message": messages}
