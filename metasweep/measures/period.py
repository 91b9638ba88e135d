"""The length of the cycle that a run ends on, judged on every patch, since totals can hide a cycle out of phase."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.vector import absolute, all_greater, at, if_greater, larger, load, splat, store
from metasweep.measures.base import Interval, Measure, Needs, Observer, Watched
from metasweep.measures.meaning import Meaning
from metasweep.settings import Count, Positive


class Period(Measure):
    """The shortest lag at which the state repeats, if it has done so for a whole cycle when the run ends."""

    tolerance: Positive = Field(default=1e-8, description="States are the same if no patch differs by more")
    longest: Count = Field(default=64, le=4096)

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.int64(), "_time": pa.int64()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=1, high=self.longest), "_time": Meaning(low=1, waiting=True)}

    def needs(self) -> Needs:
        return Needs(states=True)

    def memory(self, generations: int, patches: int) -> float:
        return 8 * self.longest * patches

    def observer(self, watched: Watched) -> Observer:
        return _Lags(self, watched)


@kernel
def _follow(states: Array, start: int, tolerance: float, history: Array, found: Array) -> None:
    """`found` holds each run's current shortest lag (0 for none), and the generation since which it has held."""
    groups, generations, patches, _ = states.shape
    longest = history.shape[1] // patches
    for group in range(groups):
        held, since = load(found[group], 0), load(found[group], 1)
        for step in range(generations):
            state, now = at(states[group], step * patches), (start + step) % longest
            shortest = splat(0.0)
            for lag in range(1, min(longest, start + step) + 1):
                earlier = at(history[group], (now - lag if now >= lag else now - lag + longest) * patches)
                difference = shortest * 1e300  # lanes that have their answer are out of the running
                for patch in range(patches):
                    difference = larger(difference, absolute(load(state, patch) - load(earlier, patch)))
                    if all_greater(difference, tolerance):
                        break
                else:
                    shortest = if_greater(difference, tolerance, shortest, float(lag))
                    if all_greater(shortest, 0.0):
                        break
            since = if_greater(absolute(shortest - held), 0.0, start + step + 1.0, since)
            held = shortest
            for patch in range(patches):
                store(history[group], now * patches + patch, load(state, patch))
        store(found[group], 0, held)
        store(found[group], 1, since)


class _Lags(Observer):
    def __init__(self, settings: Period, watched: Watched) -> None:
        self._tolerance, self._watched = settings.tolerance, watched
        self._history = filled(groups_for(watched.runs), settings.longest * watched.patches)
        self._found = filled(groups_for(watched.runs), 2)

    def update(self, interval: Interval) -> None:
        _follow(interval.states, interval.start, self._tolerance, self._history, self._found)

    def result(self) -> dict[str, Any]:
        lag, since = to_runs(self._found, self._watched.runs).T
        cycling = (lag > 0) & (self._watched.generations - since + 1 >= lag)
        return {"": np.where(cycling, lag, np.nan), "_time": np.where(cycling, since - lag, np.nan)}
