"""Lyapunov exponents: the mean logarithmic stretching of tangent vectors per generation (Benettin et al. 1980)."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.vector import absolute, if_greater, load, store
from metasweep.measures.base import VANISHED, Interval, Measure, Needs, Observer, Subject, Watched, check_length
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning
from metasweep.settings import Count, SettingError, Whole


class Lyapunov(Measure):
    """The leading exponents, how many are positive, and the Kaplan–Yorke dimension.

    Tangent vectors follow the exact Jacobian, and are made orthonormal in every generation (Benettin et al. 1980).
    A vector that keeps vanishing has an exponent of minus infinity, for which the floor of −345.4 stands. A run
    that died out has no positive exponent.

    It misleads when the average holds a transient, so set `burn_in`; and near zero, where the sign of a short
    average is chance.
    """

    signal: ClassVar[str] = "tangents"
    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(
            version=2,
            columns=("", "_spectrum", "_positive", "_dimension"),
            fault="called dead runs chaotic, and mixed its floor into averages",
        ),
    )

    exponents: Count = 1
    burn_in: Whole = Field(default=0, description="Generations left out of the average")

    def columns(self) -> dict[str, pa.DataType]:
        spectrum = pa.list_(pa.float64())
        return {"": pa.float64(), "_spectrum": spectrum, "_positive": pa.int64(), "_dimension": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {
            "": Meaning(floor=VANISHED),
            "_positive": Meaning(low=0, high=self.exponents),
            "_dimension": Meaning(low=0),
        }

    def needs(self) -> Needs:
        return Needs(tangents=self.exponents)

    def check(self, subject: Subject) -> None:
        if (most := subject.dimension or subject.patches) is not None and self.exponents > most:
            each = "patch" if most == subject.patches else "variable, patch and generation of lag"
            raise SettingError("exponents", f"there is one exponent per {each}, so at most {most}")
        check_length("burn_in", f"a burn-in of {self.burn_in:,}", self.burn_in + 1, subject)

    def observer(self, watched: Watched) -> Observer:
        return _Averages(self, watched)


@kernel
def _add(stretching: Array, start: int, skip: int, sums: Array) -> None:
    """For each vector: its sum, how often it vanished, and when it last did."""
    groups, generations, tangents, _ = stretching.shape
    for group in range(groups):
        for index in range(sums.shape[1] // 3):
            total, count, last = (
                load(sums[group], 3 * index),
                load(sums[group], 3 * index + 1),
                load(sums[group], 3 * index + 2),
            )
            for step in range(skip, generations):
                stretch = load(stretching[group], step * tangents + index)
                measured = absolute(stretch - VANISHED)
                total = total + if_greater(measured, 0.0, stretch, 0.0)
                count = count + if_greater(measured, 0.0, 0.0, 1.0)
                last = if_greater(measured, 0.0, last, start + step + 1.0)
            for row, value in enumerate((total, count, last)):
                store(sums[group], 3 * index + row, value)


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
        self._sums = filled(groups_for(watched.runs), 3 * settings.exponents)

    def update(self, interval: Interval) -> None:
        _add(interval.stretching, interval.start, max(self._settings.burn_in - interval.start, 0), self._sums)

    def _spectra(self) -> Array:
        end, length = self._watched.generations, self._watched.generations - self._settings.burn_in
        sums, vanished, last = to_runs(self._sums, self._watched.runs).reshape(self._watched.runs, -1, 3).T
        # To touch a critical point once, as a start at 0.5 does, says nothing about the attractor.
        recurring = (vanished >= min(2, length)) & (last > end - length / 2)
        means = np.where(recurring, VANISHED, np.maximum(sums / np.maximum(length - vanished, 1), VANISHED))
        return np.sort(means.T, axis=1)[:, ::-1]

    def result(self) -> dict[str, Any]:
        spectra, fate = self._spectra(), self._watched.fate
        # What is left after a sudden death is the growth rate of the empty state, and no chaos.
        dead = fate.extinct & ~fate.never_lived & (fate.recovers | (spectra[:, 0] > 0))
        dimension = kaplan_yorke(spectra, self._watched.dimension or self._watched.patches)
        reason = f"no dimension, as the sum of {self._settings.exponents} exponent(s) is not negative; raise exponents"
        messages = dict.fromkeys(np.flatnonzero(np.isnan(dimension)).tolist(), reason)
        for run in np.flatnonzero(dead).tolist():
            messages[run] = f"no exponent, as the run died out in generation {fate.died[run]}"
        return {
            "": np.ma.masked_array(spectra[:, 0], dead),
            "_spectrum": np.ma.masked_array(spectra, np.broadcast_to(dead[:, None], spectra.shape)),
            "_positive": np.ma.masked_array((spectra > 0).sum(axis=1), dead),
            "_dimension": np.ma.masked_array(dimension, dead),
            "message": messages,
        }
