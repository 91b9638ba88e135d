"""The last values of a series, for bifurcation diagrams."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.lanes import to_runs
from metasweep.measures.base import (
    Interval,
    Measure,
    Needs,
    Observer,
    PlaceSetting,
    Subject,
    Watched,
    check_length,
    check_place,
    needs_place,
)
from metasweep.measures.located import MAXIMA, RING, Extremes
from metasweep.measures.recording import Recording
from metasweep.settings import Count, SettingError


class Samples(Measure):
    """The abundance at one place in each of the `last` generations, as they were simulated.

    With `maxima`, in continuous time, they are its last local maxima in the second half of the run, for an orbit
    diagram. A run without any, as one at rest, gives its final value.

    It misleads when the run is too short for its transient, which a bifurcation diagram then shows as a smear.
    """

    of: PlaceSetting = "total"
    last: Count = 100
    maxima: bool = Field(
        default=False,
        exclude_if=lambda own: not own,
        description="In continuous time, take local maxima instead of outputs",
    )

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.list_(pa.float64())}

    def needs(self) -> Needs:
        return needs_place(self.of) | Needs(located=(Extremes(self.of, share=0.5, last=self.last),) * self.maxima)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        if not self.maxima:
            check_length("last", f"taking the last {self.last:,}", self.last, subject)
        elif not subject.rates:
            raise SettingError("maxima", "needs differential equations; a series in generations shows all its values")
        elif subject.rates.white:
            raise SettingError("maxima", "a path with white noise has a local maximum in every stretch, however short")

    def memory(self, generations: int, patches: int) -> float:
        return 32 * self.last

    def observer(self, watched: Watched) -> Observer:
        if self.maxima:
            return _Maxima(self, watched)
        skip = watched.generations - self.last
        return Recording(watched, self.of, skip, lambda series: {"": to_runs(series, watched.runs)})


class _Maxima(Observer):
    def __init__(self, settings: Samples, watched: Watched) -> None:
        self._settings, self._watched = settings, watched
        self._lists: list[Any] = [None] * watched.runs

    def update(self, interval: Interval) -> None:
        settings, runs = self._settings, self._watched.runs
        if interval.end < self._watched.generations:
            return
        found = to_runs(interval.located[settings.needs().located[0]], runs)
        for run, final in enumerate(to_runs(interval.at(settings.of)[:, -1:], runs)):
            count = int(found[run, MAXIMA])
            places = RING + np.arange(max(count - settings.last, 0), count) % settings.last
            self._lists[run] = found[run, places] if count else final.copy()

    def result(self) -> dict[str, Any]:
        return {"": self._lists}
