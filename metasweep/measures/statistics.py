"""The moments and extremes of any quantity, after a burn-in."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.measures.base import (
    NEVER,
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Watched,
    check_length,
    check_place,
    needs_place,
)
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import PlaceSetting
from metasweep.measures.totals import DIVERGED_ABOVE, Totals
from metasweep.settings import Whole

_SUFFIXES = dict(zip(Totals.COLUMNS, ["", "_variance", "_minimum", "_maximum", "_final"], strict=True))


class Statistics(Measure):
    """The mean, variance, least, greatest and last value of `of`, over the generations after `burn_in`.

    They are taken in one pass (Welford 1962), and the variance is divided by the number of generations. The mean of
    a condition is the share of the time for which it holds.

    It misleads when the burn-in is shorter than the transient, and in runs that have died out, whose zeros count.
    """

    of: PlaceSetting = "total"
    burn_in: Whole = Field(default=0, description="Generations that are left out")

    def columns(self) -> dict[str, pa.DataType]:
        return dict.fromkeys(_SUFFIXES.values(), pa.float64())

    def meanings(self) -> dict[str, Meaning]:
        return {"_variance": Meaning(low=0)}

    def needs(self) -> Needs:
        return needs_place(self.of)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        check_length("burn_in", f"a burn-in of {self.burn_in:,}", self.burn_in + 1, subject)

    def observer(self, watched: Watched) -> Observer:
        return _Moments(self, watched)


class _Moments(Observer):
    def __init__(self, settings: Statistics, watched: Watched) -> None:
        self._settings, self._totals = settings, Totals(watched.runs)
        self._last = np.full(watched.runs, watched.generations - settings.burn_in)

    def update(self, interval: Interval) -> None:
        if (skipped := max(self._settings.burn_in - interval.start, 0)) < interval.end - interval.start:
            series = np.ascontiguousarray(interval.at(self._settings.of)[:, skipped:])
            start = interval.start + skipped - self._settings.burn_in
            self._totals.update(Interval(start, interval.runs, series), self._last)

    def result(self) -> dict[str, Any]:
        undefined = self._totals.diverged != NEVER
        columns = {_SUFFIXES[name]: np.ma.masked_array(own, undefined) for name, own in self._totals.result().items()}
        when = self._totals.diverged + self._settings.burn_in * undefined
        cause = f"`of` was undefined or beyond {DIVERGED_ABOVE:g} in generation"
        return columns | {"message": {run: f"{cause} {when[run]}" for run in np.flatnonzero(undefined).tolist()}}
