"""How far the patches fluctuate in step."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array, filled, groups_for, to_runs
from metasweep.kernels.vector import Rows, Vector, at, fma, load, splat, store
from metasweep.measures.base import (
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Watched,
    check_burn_in,
    check_place,
)
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import EachPatch, FormulaSetting
from metasweep.measures.repeating import JITTER
from metasweep.measures.times import Time, in_generations
from metasweep.settings import SettingError


class Synchrony(Measure):
    """The total's variance over the square of the sum of the patches' standard deviations, after `burn_in`.

    This is φ of Loreau and de Mazancourt (2008): 1 for patches in step, 1 / patches for independent ones that are
    alike, and 0 where they cancel.

    It misleads when the burn-in leaves in a trend that the patches share, and it gives large patches more weight.
    """

    of: FormulaSetting = Field(default="total", description="A formula, which is taken in each patch")
    burn_in: Time = Field(default=0, description="The time that is left out")

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=0, high=1)}

    def needs(self) -> Needs:
        return Needs(places=(EachPatch(self.of),))

    def check(self, subject: Subject) -> None:
        if subject.patches == 1:
            raise SettingError("type", "synchrony needs two patches or more")
        check_place(EachPatch(self.of), subject)
        check_burn_in(self.burn_in, subject, beyond=2)

    def memory(self, generations: int, patches: int) -> float:
        return 32 * patches

    def observer(self, watched: Watched) -> Observer:
        return _Variances(in_generations(self, watched.clock), watched)


@helper
def _add(value: Vector, count: int, sums: Rows) -> None:
    """Welford's recurrence, on a mean and a sum of squares."""
    change = value - load(sums, 0)
    store(sums, 0, fma(change, 1 / count, load(sums, 0)))
    store(sums, 1, fma(change * change, 1 - 1 / count, load(sums, 1)))


@kernel
def _update(values: Array, done: int, weights: Array, sums: Array) -> None:
    """`done` is negative while the burn-in lasts. The total comes after the patches."""
    groups, generations, patches, _ = values.shape
    for group in range(groups):
        for step in range(max(-done, 0), generations):
            total = splat(0.0)
            for patch in range(patches):
                value = load(values[group], step * patches + patch) * weights[patch]
                _add(value, done + step + 1, at(sums[group], 2 * patch))
                total = total + value
            _add(total, done + step + 1, at(sums[group], 2 * patches))


class _Variances(Observer):
    def __init__(self, settings: Synchrony, watched: Watched) -> None:
        self._settings, self._watched = settings, watched
        self._sums = filled(groups_for(watched.runs), 0)

    def update(self, interval: Interval) -> None:
        values = interval.at(EachPatch(self._settings.of))
        if not self._sums.size:
            self._sums = filled(len(values), 2 * values.shape[2] + 2)
        weights = np.ones(values.shape[2]) if self._watched.weights is None else self._watched.weights
        _update(values, interval.start - self._settings.burn_in, np.array(weights), self._sums)

    def result(self) -> dict[str, Any]:
        sums, count = to_runs(self._sums, self._watched.runs), self._watched.generations - self._settings.burn_in
        with np.errstate(all="ignore"):
            # Running sums add in one order, whatever the batch and the CPU.
            spread = np.sqrt(sums[:, 1:-2:2]).cumsum(axis=1)[:, -1]
            still = spread <= JITTER * np.sqrt(count) * np.abs(sums[:, :-2:2]).cumsum(axis=1)[:, -1]
            phi = np.where(still, np.nan, np.minimum((np.sqrt(sums[:, -1]) / spread) ** 2, 1))
        messages = dict.fromkeys(np.flatnonzero(np.isnan(phi)).tolist(), "`of` was undefined in some patch")
        messages |= dict.fromkeys(np.flatnonzero(still).tolist(), "no patch fluctuates after the burn-in")
        return {"": phi, "message": messages}
