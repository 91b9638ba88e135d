"""How long chaos lasts: until the running estimate of the largest Lyapunov exponent turns negative and stays so."""

from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array
from metasweep.measures.base import (
    NEVER,
    VANISHED,
    Interval,
    Measure,
    Needs,
    Observer,
    Subject,
    Tolerance,
    Watched,
    check_length,
)
from metasweep.measures.correction import Correction
from metasweep.measures.false_chaos import Growth
from metasweep.measures.meaning import Meaning
from metasweep.measures.probe import ROUNDING
from metasweep.measures.times import Span, in_generations
from metasweep.measures.totals import DIVERGED_ABOVE
from metasweep.settings import SettingError

_STILL = Tolerance(relative=ROUNDING)
# A sum of logarithms under this is the rounding of an exponent of zero.
_NO_STRETCH = 1e-9


class ChaosLifetime(Measure):
    """The last generation before the estimate is negative for `hold` in a row; censored if that never happens.

    The estimate is the mean stretching of a tangent vector (Benettin et al. 1980), since the start or over the last
    `window` generations. The chaos of a run that dies out, diverges or stops moving, ends there at the latest.
    Along a limit cycle that estimate swings about zero for ever. So in continuous time, the estimate is positive only
    if the total stretching has set a new record, by a factor of e, within the `window`; and chaos ends with the last.

    It misleads on intermittent chaos whose calm phases outlast `hold`, and on quasi-periodic orbits and barely
    stable cycles, whose exponent near zero can pass for lasting chaos. The estimate lags the end by up to `window`.
    """

    signal: ClassVar[str] = "tangents"
    stops: ClassVar[bool] = True
    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(
            version=2, columns=("", "_censored"), fault="let chaos go on after a run had died or stopped moving"
        ),
        Correction(
            version=2,
            columns=("", "_censored"),
            fault="was lost when a run escaped",
            affects=lambda stored: np.asarray(stored("status") == "diverged"),
        ),
    )

    estimator: Literal["cumulative", "window"] = Field(
        default="window", description="Average since the start, or of late"
    )
    window: Span = 1000
    hold: Span = 1000

    def columns(self) -> dict[str, pa.DataType]:
        return {"": self._time_type, "_censored": pa.bool_()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=0, waiting=True, escapes=True), "_censored": Meaning(escapes=True)}

    def needs(self) -> Needs:
        return Needs(states=self._continuous, tangents=1, spells=(_STILL,))

    def check(self, subject: Subject) -> None:
        own = in_generations(self, subject.clock)
        check_length("hold", f"a hold of {self.hold:,}", own.hold, subject)
        check_length("window", f"a window of {self.window:,}", own.remembered, subject)
        if self._continuous and self.estimator == "cumulative":
            raise SettingError("estimator", "the cumulative estimate never turns negative on a limit cycle; use window")

    @property
    def remembered(self) -> int:
        return self.window if self.estimator == "window" else 0

    def memory(self, generations: int, patches: int) -> float:
        return 0 if self._continuous else 8 * self.remembered

    def observer(self, watched: Watched) -> Observer:
        return (_Records if self._continuous else _Lifetimes)(in_generations(self, watched.clock), watched)


@kernel
def _follow(
    stretching: Array,
    totals: Array,
    start: int,
    runs: Array,
    hold: int,
    recent: Array,
    sums: Array,
    chaotic: Array,
    known: Array,
) -> None:
    window = recent.shape[1]
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run = runs[group, lane]
            if run < 0 or known[run] != NEVER:
                continue
            total, last, slot = sums[run], chaotic[run], start % max(window, 1)
            for step in range(stretching.shape[1]):
                if not abs(totals[group, step, lane]) < DIVERGED_ABOVE:
                    known[run] = start + step + 1
                    break
                change = stretching[group, step, 0, lane]
                if start + step == 0 and change == VANISHED:
                    change = 0.0  # a start on a critical point, such as 0.5, must not outweigh what follows
                if window:
                    change, recent[run, slot] = change - recent[run, slot], change
                    slot = slot + 1 if slot + 1 < window else 0
                total += change
                if total > _NO_STRETCH:
                    last = start + step + 1
                elif start + step + 1 - last >= hold:
                    known[run] = start + step + 1
                    break
            sums[run], chaotic[run] = total, last


class _Lifetimes(Observer):
    def __init__(self, settings: ChaosLifetime, watched: Watched) -> None:
        self._hold, self._generations, self._fate = settings.hold, watched.generations, watched.fate
        self._settings, self._sums = settings, np.zeros(watched.runs)
        self._chaotic, self.known = np.zeros(watched.runs, dtype=np.int64), np.full(watched.runs, NEVER)
        self._still_since = np.full(watched.runs, NEVER)

    @cached_property
    def _recent(self) -> Array:
        return np.zeros((len(self._sums), self._settings.remembered))

    def _estimate(self, interval: Interval) -> None:
        own = self._recent, self._sums, self._chaotic, self.known
        _follow(interval.stretching, interval.total, interval.start, interval.runs, self._hold, *own)

    def update(self, interval: Interval) -> None:
        self._estimate(interval)
        np.minimum(self.known, self._fate.gone, out=self.known)
        if interval.end == self._generations:
            # A run that sits on an unstable state stretches tangents without any chaos.
            since = interval.spells[_STILL].since
            still = (interval.runs >= 0) & (since > 0) & (since <= interval.end - self._hold + 1)
            self._still_since[interval.runs[still]] = since[still]

    def result(self) -> dict[str, Any]:
        # An answer that came earlier does not depend on whether other measures kept the run going.
        ended = np.minimum(np.where(self.known == NEVER, self._still_since, NEVER), self._fate.died)
        censored = (self.known == NEVER) & (ended == NEVER)
        return {"": np.where(censored, self._generations, np.minimum(self._chaotic, ended - 1)), "_censored": censored}


@kernel
def _follow_records(
    stretching: Array,
    totals: Array,
    start: int,
    runs: Array,
    patience: int,
    sums: Array,
    gained: Array,
    highest: Array,
    chaotic: Array,
    known: Array,
) -> None:
    """`gained` is the stretching up to the last record, and `sums` that since."""
    early = patience // 8
    for group in range(runs.shape[0]):
        for lane in range(runs.shape[1]):
            run = runs[group, lane]
            for step in range(stretching.shape[1] if run >= 0 and known[run] == NEVER else 0):
                generation, is_sound = start + step + 1, abs(totals[group, step, lane]) < DIVERGED_ABOVE
                sums[run] += stretching[group, step, 0, lane] if is_sound else 0.0
                if sums[run] > 1:
                    gained[run], sums[run], chaotic[run] = gained[run] + sums[run], 0.0, generation
                # What shrank on the way from the start must not count against the chaos that follows.
                if generation <= 2 * early:
                    highest[run] = sums[run] if generation <= early else max(sums[run], highest[run])
                    sums[run] -= min(highest[run], 0.0) * (generation == 2 * early)
                if not is_sound or sums[run] != sums[run] or generation - chaotic[run] >= patience:
                    known[run] = generation
                    break


class _Records(_Lifetimes):
    def __init__(self, settings: ChaosLifetime, watched: Watched) -> None:
        super().__init__(settings, watched)
        assert watched.initial is not None
        self._gained, self._highest = np.zeros((2, watched.runs))
        self._clock, self._growth = watched.clock, Growth(watched.initial)
        # By Poincaré and Bendixson's theorem. A sharp cycle, or a neutral one, would go on setting records.
        self._is_planar = watched.probe.exact and (watched.dimension or watched.patches) <= 2

    def _estimate(self, interval: Interval) -> None:
        own = self._hold + self._settings.window, self._sums, self._gained, self._highest, self._chaotic, self.known
        _follow_records(interval.stretching, interval.total, interval.start, interval.runs, *own)
        if not self._is_planar:
            self._growth.update(interval, self._chaotic)

    def result(self) -> dict[str, Any]:
        self._chaotic *= not self._is_planar
        # At the run's end, `hold` alone has to do, as it does in a map.
        self.known[(self.known == NEVER) & (self._chaotic + self._hold <= self._generations)] = self._generations
        found, lost = super().result(), np.isnan(self._sums) & ~self._fate.extinct
        crawls = self._growth.accounts_for(self._gained)
        causes = {
            "disturbances grew only as a rare variable did, or as the run left a saddle; "
            "`mechanism`, or a longer window, can find chaos after that": crawls,
            "a slope is infinite or too steep to follow": lost,
        }
        return {
            "": np.ma.masked_array(self._clock.times(found[""] * 1.0), lost | crawls),
            "_censored": np.ma.masked_array(found["_censored"], lost | crawls),
            "message": {
                run: f"no lifetime, as {cause}"
                for cause, runs in causes.items()
                for run in np.flatnonzero(runs).tolist()
            },
        }
