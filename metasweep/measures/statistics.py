"""The moments and extremes of any quantity, after a burn-in."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.lanes import to_runs
from metasweep.measures.base import (
    NEVER,
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Watched,
    check_burn_in,
    check_place,
    needs_place,
)
from metasweep.measures.located import GREATEST, LEAST, Extremes
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import PlaceSetting
from metasweep.measures.times import Time, in_generations
from metasweep.measures.totals import DIVERGED_ABOVE, Totals

_SUFFIXES = dict(zip(Totals.COLUMNS, ["", "_variance", "_minimum", "_maximum", "_final"], strict=True))


class Statistics(Measure):
    """The mean, variance, least, greatest and last value of `of`, over the generations after `burn_in`.

    They are taken in one pass (Welford 1962), and the variance is divided by the number of generations. The mean of
    a condition is the share of the time for which it holds. In continuous time they are of the outputs, but the
    extremes are located between those too.

    It misleads when the burn-in is shorter than the transient, and in runs that have died out, whose zeros count.
    """

    of: PlaceSetting = "total"
    burn_in: Time = Field(default=0, description="The time that is left out")

    def columns(self) -> dict[str, pa.DataType]:
        return dict.fromkeys(_SUFFIXES.values(), pa.float64())

    def meanings(self) -> dict[str, Meaning]:
        return {"_variance": Meaning(low=0)}

    def needs(self) -> Needs:
        return needs_place(self.of) | Needs(located=(Extremes(self.of, self.burn_in),) if self._continuous else ())

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        check_burn_in(self.burn_in, subject)

    def observer(self, watched: Watched) -> Observer:
        return _Moments(self, watched)


class _Moments(Observer):
    def __init__(self, settings: Statistics, watched: Watched) -> None:
        self._settings, self._totals = in_generations(settings, watched.clock), Totals(watched.runs)
        self._last = np.full(watched.runs, watched.generations - self._settings.burn_in)
        self._watched, self._located = watched, settings.needs().located
        self._between = np.full((watched.runs, 2), np.nan)

    def update(self, interval: Interval) -> None:
        for wanted in self._located if interval.end == self._watched.generations else ():
            self._between = to_runs(interval.located[wanted], self._watched.runs)[:, [LEAST, GREATEST]]
        if (skipped := max(self._settings.burn_in - interval.start, 0)) < interval.end - interval.start:
            series = np.ascontiguousarray(interval.at(self._settings.of)[:, skipped:])
            start = interval.start + skipped - self._settings.burn_in
            self._totals.update(Interval(start, interval.runs, series), self._last)

    def result(self) -> dict[str, Any]:
        undefined = self._totals.diverged != NEVER
        found, (least, greatest) = self._totals.result(), self._between.T
        found |= {"minimum": np.fmin(found["minimum"], least), "maximum": np.fmax(found["maximum"], greatest)}
        columns = {_SUFFIXES[name]: np.ma.masked_array(own, undefined) for name, own in found.items()}
        generations, when = self._totals.diverged + self._settings.burn_in * undefined, self._watched.clock.when
        cause = f"`of` was undefined or beyond {DIVERGED_ABOVE:g}"
        messages = {run: f"{cause} {when(generations[run])}" for run in np.flatnonzero(undefined).tolist()}
        return columns | {"message": messages}
