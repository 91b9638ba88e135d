"""The length of the cycle that a run ends on, judged on every patch, since totals can hide a cycle out of phase."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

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
from metasweep.measures.lags import Lags
from metasweep.measures.meaning import Meaning
from metasweep.measures.repeating import SAME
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
    longest: Count = 64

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
        return Periods(watched, self.longest, self.tolerance or 0.0) if self._continuous else _Period(self, watched)


class _Period(Observer):
    def __init__(self, settings: Period, watched: Watched) -> None:
        self._tolerance = Tolerance(absolute=settings.tolerance) if settings.tolerance else Tolerance(relative=SAME)
        self._watched, self._lags = watched, Lags(watched, settings.longest, self._tolerance)

    def update(self, interval: Interval) -> None:
        self._lags.update(interval)

    def result(self) -> dict[str, Any]:
        end, fate, runs = self._watched.generations, self._watched.fate, np.arange(self._watched.runs)
        periods, times, messages = self._lags.cycles(runs[~fate.extinct], end)
        unstable = fate.recovers | fate.underflowed
        messages |= dict.fromkeys(np.flatnonzero(unstable).tolist(), "it is empty, but that state is unstable")
        empty, since = fate.extinct & ~unstable, fate.died
        if self._tolerance.absolute:
            candidates, held = self._lags.candidates(runs, end)
            empty, since = empty & candidates[:, 0], end - held[:, 0]
        periods[empty], times[empty] = 1, since[empty]
        return {"": periods, "_time": times, "message": messages}
