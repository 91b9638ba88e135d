"""Lyapunov exponents: the mean logarithmic stretching of tangent vectors per generation (Benettin et al. 1980)."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.vector import load, store
from metasweep.measures.base import Interval, Measure, Needs, Observer, Subject, Watched, check_length
from metasweep.measures.meaning import Meaning
from metasweep.settings import Count, SettingError, Whole

# ln 1e-150, which stands for minus infinity.
FLOOR = -345.38776394910684


class Lyapunov(Measure):
    """The leading exponents, how many are positive, and the Kaplan–Yorke dimension."""

    signal: ClassVar[str] = "tangents"

    exponents: Count = 1
    burn_in: Whole = Field(default=0, description="Generations left out of the average")

    def columns(self) -> dict[str, pa.DataType]:
        spectrum = pa.list_(pa.float64())
        return {"": pa.float64(), "_spectrum": spectrum, "_positive": pa.int64(), "_dimension": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {
            "": Meaning(floor=FLOOR),
            "_positive": Meaning(low=0, high=self.exponents),
            "_dimension": Meaning(low=0),
        }

    def needs(self) -> Needs:
        return Needs(tangents=self.exponents)

    def check(self, subject: Subject) -> None:
        if subject.patches is not None and self.exponents > subject.patches:
            raise SettingError("exponents", f"there is one exponent per patch, so at most {subject.patches}")
        check_length("burn_in", f"a burn-in of {self.burn_in:,}", self.burn_in + 1, subject)

    def observer(self, watched: Watched) -> Observer:
        return _Averages(self, watched)


@kernel
def _add(stretching: Array, skip: int, sums: Array) -> None:
    groups, generations, tangents, _ = stretching.shape
    for group in range(groups):
        for index in range(sums.shape[1]):
            total = load(sums[group], index)
            for step in range(skip, generations):
                total = total + load(stretching[group], step * tangents + index)
            store(sums[group], index, total)


def kaplan_yorke(spectra: Array, patches: int) -> Array:
    """For descending spectra, (runs, k). NaN where k exponents are too few for their sum to turn negative."""
    sums = np.cumsum(np.column_stack([np.zeros(len(spectra)), spectra]), axis=1)
    whole = (sums[:, 1:] >= 0).sum(axis=1)
    runs, count = np.arange(len(spectra)), spectra.shape[1]
    with np.errstate(all="ignore"):
        dimension = whole - sums[runs, whole] / spectra[runs, np.minimum(whole, count - 1)]
    return np.where(whole < count, dimension, patches if count == patches else np.nan)


class _Averages(Observer):
    def __init__(self, settings: Lyapunov, watched: Watched) -> None:
        self._settings, self._watched = settings, watched
        self._sums = filled(groups_for(watched.runs), settings.exponents)

    def update(self, interval: Interval) -> None:
        _add(interval.stretching, max(self._settings.burn_in - interval.start, 0), self._sums)

    def result(self) -> dict[str, Any]:
        means = to_runs(self._sums, self._watched.runs) / (self._watched.generations - self._settings.burn_in)
        spectra = np.sort(means, axis=1)[:, ::-1]
        dimension = kaplan_yorke(spectra, self._watched.patches)
        reason = f"no dimension, as the sum of {self._settings.exponents} exponent(s) is not negative; raise exponents"
        return {
            "": spectra[:, 0],
            "_spectrum": spectra,
            "_positive": (spectra > 0).sum(axis=1),
            "_dimension": dimension,
            "message": dict.fromkeys(np.flatnonzero(np.isnan(dimension)).tolist(), reason),
        }
