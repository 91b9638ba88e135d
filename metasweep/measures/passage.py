"""The first time at which a condition holds: an extinction, a collapse, an invasion or an escape."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.formulas.rates import smooth
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import absolute, all_greater, load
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
)
from metasweep.measures.located import CONFIRMED, SINCE, FirstTime
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Condition, FormulaSetting
from metasweep.measures.times import Time
from metasweep.measures.totals import DIVERGED_ABOVE
from metasweep.settings import SettingError

_ROUNDING = 1e-13


class Passage(Measure):
    """The first generation from which `when` holds for `hold` more; 0 if it holds at the start. It ends the run.

    This is a first-passage time, read off the simulated series. A run in which it has not come is censored at the
    last generation in which it could have been seen. A run that diverges is beyond any bound, and stays there.
    In continuous time it is located within the solver's steps, so no dip is too short to count.

    It misleads when a trough is taken for an extinction, so give a `hold` or a threshold that fits the model.
    """

    stops: ClassVar[bool] = True
    foresees: ClassVar[bool] = False

    when: FormulaSetting = Field(description="A condition, such as n < 1e-6")
    hold: Time = Field(default=0, description="How long it must go on holding")
    after: Time = Field(default=0, description="The earliest time that counts")

    def columns(self) -> dict[str, pa.DataType]:
        return {"": self._time_type, "_censored": pa.bool_()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=self.after, waiting=True, escapes=True), "_censored": Meaning(escapes=True)}

    def needs(self) -> Needs:
        if self._continuous:
            return Needs(located=(FirstTime(self.when, self.hold, self.after),))
        return Needs(places=(Condition(self.when),))

    def check(self, subject: Subject) -> None:
        check_place(Condition(self.when), subject, "when")
        needed = (self.after + self.hold) / subject.clock.interval
        check_length("hold" if self.hold else "after", "this passage", needed, subject)
        if (
            subject.rates
            and subject.scope
            and smooth(subject.rates, subject.scope.observed(self.when)).compares_exactly
        ):
            cause = "in continuous time, a value can pass another without ever being computed as equal to it"
            raise SettingError("when", f"{cause}; write <= or >=")

    def observer(self, watched: Watched) -> Observer:
        return _LocatedPassages(self, watched) if self._continuous else _Passages(self, watched)


@kernel
def _follow(
    holds: Array, total: Array, start: int, runs: Array, after: int, hold: int, since: Array, known: Array
) -> None:
    """`since` is the generation from which the condition has held, or −1."""
    for group in range(len(runs)):
        waiting = False
        for lane in range(LANES):
            waiting |= runs[group, lane] >= 0 and since[runs[group, lane]] >= 0 and known[runs[group, lane]] == NEVER
        first = 0
        # Most of the time nothing happens in any lane.
        while not waiting and first < holds.shape[1] and all_greater(0.5, load(holds[group], first)):
            if not all_greater(DIVERGED_ABOVE, absolute(load(total[group], first))):
                break
            first += 1
        for lane in range(LANES if first < holds.shape[1] else 0):
            run = runs[group, lane]
            if run < 0 or known[run] != NEVER:
                continue
            began = since[run]
            for step in range(first, holds.shape[1]):
                generation = start + step + 1
                began = (
                    (generation if began < 0 else began) if holds[group, step, lane] > 0 and generation >= after else -1
                )
                escaped = not abs(total[group, step, lane]) < DIVERGED_ABOVE
                if escaped or (began >= 0 and generation - began >= hold):
                    known[run] = generation
                    break
            since[run] = began


class _Passages(Observer):
    def __init__(self, settings: Passage, watched: Watched) -> None:
        self._settings, self._watched, self._place = settings, watched, Condition(settings.when)
        self._since, self.known = np.full(watched.runs, -1), np.full(watched.runs, NEVER)
        if not settings.after and (holds := watched.at_start(self._place)) is not None:
            self._since[holds > 0] = 0
            # A row describes at least one generation.
            self.known[holds > 0] = NEVER if settings.hold else 1

    def update(self, interval: Interval) -> None:
        own = self._settings.after, self._settings.hold, self._since, self.known
        _follow(interval.at(self._place), interval.total, interval.start, interval.runs, *own)

    def result(self) -> dict[str, Any]:
        diverged = self._watched.fate.diverged
        passed = (self._since >= 0) & (self.known != NEVER) & (self.known <= diverged)
        lost = ~passed & (diverged != NEVER)
        times = np.where(passed, self._since, self._watched.generations - self._settings.hold)
        return {"": np.ma.masked_array(times, lost), "_censored": np.ma.masked_array(~passed, lost)}


class _LocatedPassages(Observer):
    def __init__(self, settings: Passage, watched: Watched) -> None:
        self._settings, self._watched, self._wanted = settings, watched, settings.needs().located[0]
        self._since, self.known = np.full(watched.runs, np.nan), np.full(watched.runs, NEVER)

    def update(self, interval: Interval) -> None:
        found, runs, clock = interval.located[self._wanted], interval.runs, self._watched.clock
        # A threshold counts as crossed only once it is passed by more than rounding.
        generations = np.maximum(np.ceil(found[:, CONFIRMED] / clock.interval * (1 - _ROUNDING)), 1)
        new = (runs >= 0) & (generations <= interval.end) & (self.known[runs] == NEVER)
        self._since[runs[new]], self.known[runs[new]] = found[:, SINCE][new], generations[new]
        lost = (runs >= 0) & ~(np.abs(interval.total[:, -1]) < DIVERGED_ABOVE) & (self.known[runs] == NEVER)
        self.known[runs[lost]] = interval.end

    def result(self) -> dict[str, Any]:
        watched, passed = self._watched, ~np.isnan(self._since)
        lost = ~passed & (watched.fate.diverged != NEVER)
        times = np.full(watched.runs, float(watched.clock.times(watched.generations)) - self._settings.hold)
        times[passed] = [float(f"{time:.12g}") for time in self._since[passed].tolist()]
        return {"": np.ma.masked_array(times, lost), "_censored": np.ma.masked_array(~passed, lost)}
