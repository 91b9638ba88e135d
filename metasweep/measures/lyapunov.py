"""Lyapunov exponents: the mean logarithmic stretching of tangent vectors per generation (Benettin et al. 1980)."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels import portable
from metasweep.kernels.cache import kernel
from metasweep.kernels.elementary import LN2
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.vector import all_greater, at, if_greater, lift, load, store
from metasweep.measures.base import (
    VANISHED,
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Watched,
    check_burn_in,
)
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning
from metasweep.measures.stretching import Stretching
from metasweep.measures.times import Time, in_generations
from metasweep.settings import Count, SettingError


class Lyapunov(Measure):
    """The leading exponents, how many are positive, and the Kaplan–Yorke dimension.

    Tangent vectors follow the exact Jacobian, and are made orthonormal in every generation (Benettin et al. 1980).
    A vector that keeps vanishing has an exponent of minus infinity, for which the floor of −345.4 stands. A run
    that died out has no positive exponent. In continuous time they follow the variational equations, and an
    exponent that cannot be told from zero, as that along a cycle, does not count as positive.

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
    burn_in: Time = Field(default=0, description="The time that is left out of the average")

    def columns(self) -> dict[str, pa.DataType]:
        spectrum = pa.list_(pa.float64())
        return {"": pa.float64(), "_spectrum": spectrum, "_positive": pa.int64(), "_dimension": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {
            "": Meaning(floor=None if self._continuous else VANISHED),
            "_positive": Meaning(low=0, high=self.exponents),
            "_dimension": Meaning(low=0),
        }

    def needs(self) -> Needs:
        return Needs(tangents=self.exponents) if self._continuous else Needs(lengths=self.exponents)

    def check(self, subject: Subject) -> None:
        if (most := subject.dimension or subject.patches) is not None and self.exponents > most:
            each = "patch" if most == subject.patches else "variable, patch and generation of lag"
            each = "variable and patch" if self._continuous else each
            raise SettingError("exponents", f"there is one exponent per {each}, so at most {most}")
        check_burn_in(self.burn_in, subject)

    def observer(self, watched: Watched) -> Observer:
        return (_Rates if self._continuous else _Averages)(in_generations(self, watched.clock), watched)


# For each vector: its lengths' product, as a mantissa and a power of two; how often it vanished, and when it last did.
_MANTISSA, _POWER, _COUNT, _LAST, _ROWS = range(5)
# So many mantissas cannot overflow. Taking out a power of two is exact, so it does not matter when that is done.
_AT_ONCE = 512
# Beyond this exponent, each generation would use up every digit of the state.
_STEEPEST = 53 * LN2

_mantissa = lift(lambda x: ((x.bits() & (2**52 - 1)) | (1023 << 52)).floats())
_power = lift(lambda x: ((x.bits() >> 52) | (1075 << 52)).floats() - (2.0**52 + 1023))


@kernel
def _multiply(lengths: Array, start: int, skip: int, products: Array) -> None:
    """One logarithm at the end does for one in every generation."""
    groups, generations, vectors, _ = lengths.shape
    for group in range(groups):
        for index in range(products.shape[1] // _ROWS):
            own, each = at(products[group], _ROWS * index), at(lengths[group], index)
            mantissa, power = load(own, _MANTISSA), load(own, _POWER)
            for first in range(skip, generations, _AT_ONCE):
                for step in range(first, min(first + _AT_ONCE, generations)):
                    length = load(each, step * vectors)
                    if not all_greater(length, 0.0):
                        store(own, _COUNT, load(own, _COUNT) + if_greater(length, 0.0, 0.0, 1.0))
                        store(own, _LAST, if_greater(length, 0.0, load(own, _LAST), start + step + 1.0))
                        length = if_greater(length, 0.0, length, 1.0)
                    mantissa, power = mantissa * _mantissa(length), power + _power(length)
                mantissa, power = _mantissa(mantissa), power + _power(mantissa)
            store(own, _MANTISSA, mantissa)
            store(own, _POWER, power)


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
        self._products = filled(groups_for(watched.runs), _ROWS * settings.exponents)
        self._products[:, _MANTISSA::_ROWS] = 1

    def update(self, interval: Interval) -> None:
        _multiply(interval.lengths, interval.start, max(self._settings.burn_in - interval.start, 0), self._products)

    def _spectra(self) -> Array:
        end, length = self._watched.generations, self._watched.generations - self._settings.burn_in
        runs = self._watched.runs
        mantissa, power, vanished, last = to_runs(self._products, runs).reshape(runs, -1, _ROWS).T
        sums = portable.log(mantissa) + power * LN2
        # To touch a critical point once, as a start at 0.5 does, says nothing about the attractor.
        recurring = (vanished >= min(2, length)) & (last > end - length / 2)
        means = np.where(recurring, VANISHED, np.maximum(sums / np.maximum(length - vanished, 1), VANISHED))
        return np.sort(means.T, axis=1)[:, ::-1]

    def result(self) -> dict[str, Any]:
        spectra = self._spectra()
        steep = np.flatnonzero(spectra[:, 0] > _STEEPEST).tolist()
        lacking = dict.fromkeys(steep, "no exponent, as a slope is infinite, like that of a root at 0")
        return _columns(self._watched, spectra, spectra, lacking)


class _Rates(Observer):
    def __init__(self, settings: Lyapunov, watched: Watched) -> None:
        self._watched, self._time = watched, watched.clock.times(watched.generations - settings.burn_in)
        self._stretching = Stretching(
            groups_for(watched.runs), settings.exponents, settings.burn_in, watched.generations
        )

    def update(self, interval: Interval) -> None:
        self._stretching.update(interval)

    def result(self) -> dict[str, Any]:
        rates = self._stretching.totals(self._watched.runs) / self._time
        clear = np.where(self._stretching.signs(self._watched.runs) == 0, 0.0, rates)
        lost = np.flatnonzero(np.isnan(rates).any(axis=1)).tolist()
        lacking = dict.fromkeys(lost, "no exponent, as a slope is infinite or too steep to follow")
        return _columns(self._watched, -np.sort(-rates, axis=1), -np.sort(-clear, axis=1), lacking)


def _columns(watched: Watched, spectra: Array, clear: Array, lacking: dict[int, str]) -> dict[str, Any]:
    """`clear` has zeros for the exponents that have no sure sign. `lacking` says why some runs have none at all."""
    fate, dimension = watched.fate, kaplan_yorke(clear, watched.dimension or watched.patches)
    # What is left after a sudden death is the growth rate of the empty state, and no chaos.
    dead = np.flatnonzero(fate.extinct & ~fate.never_lived & (fate.recovers | (clear[:, 0] > 0))).tolist()
    lacking = lacking | {run: f"no exponent, as the run died out {watched.clock.when(fate.died[run])}" for run in dead}
    reason = f"no dimension, as the sum of {spectra.shape[1]} exponent(s) is not negative; raise exponents"
    masked = np.isin(np.arange(watched.runs), list(lacking))
    return {
        "": np.ma.masked_array(spectra[:, 0], masked),
        "_spectrum": np.ma.masked_array(spectra, np.broadcast_to(masked[:, None], spectra.shape)),
        "_positive": np.ma.masked_array((clear > 0).sum(axis=1), masked),
        "_dimension": np.ma.masked_array(dimension, masked),
        "message": dict.fromkeys(np.flatnonzero(np.isnan(dimension)).tolist(), reason) | lacking,
    }
