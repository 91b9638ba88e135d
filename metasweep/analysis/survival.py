"""Lifetimes, some of which were cut short: which they are, and their tables by group."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.estimates import FEW, note_rough
from metasweep.analysis.events import censored_by_event, unnamed_marks, warn_if_reversed
from metasweep.analysis.groups import Groups, stacked
from metasweep.analysis.kaplan_meier import Cohort
from metasweep.analysis.sampling import Sampling
from metasweep.analysis.stand_ins import WITHOUT_EPISODE, Rows, censoring_marks, share_of
from metasweep.errors import InputError

log = logging.getLogger(__name__)


def _default_time(data: Data) -> str:
    """The first that is marked as censored or not, else one that is waiting, else any time."""
    marked = [name for name in data.names if data.marks(name)]
    waiting = [name for name in data.names if data.meaning(name).waiting]
    times = [name for name in data.names if data.meaning(name).time or name.endswith("_time")]
    if not (candidates := marked or waiting or times):
        raise InputError(f"{data.place} has no censored time; name one with --response")
    chosen = next((name for name in data.responses if name in candidates), candidates[0])
    if len(times) > 1:
        log.info(f"using {chosen}; --response chooses among {', '.join(times)}")
    return chosen


class Lifetimes:
    """`caveat` says in a line which runs the results leave out, or is empty."""

    def __init__(
        self, data: Data, by: list[str], response: str | None, censored: str | None = None, event: str | None = None
    ) -> None:
        if censored and event:
            raise InputError("give --event or --censored, not both: one marks the events, the other the censored times")
        self.name = _default_time(data) if response is None else data.find(response)
        self._meaning, self.groups = data.meaning(self.name), Groups(data, by)
        usable = data.usable(self.groups.codes, [self.name])
        marks, source = self._marks(data, censored, event)
        self._times, cut = self._read(data, marks)
        self._left_out = usable & (np.isnan(self._times) | np.isnan(cut))
        self._cut = (cut == 1) | np.isinf(self._times)
        rows = np.flatnonzero(usable & ~self._left_out)
        self.caveat = self._say_left_out(data, usable, event or censored) if self._left_out.any() else ""
        if (unanswered := data.unanswered(self.name)).any():
            # Such a run might have passed at any later time, or never, so it is no censored time either.
            lost = f"{unanswered.sum():,} of {len(data):,} runs diverged without a value of {self.name}"
            self.caveat = "; ".join(filter(None, [self.caveat, f"{lost}, and are left out"]))
            self._left_out |= unanswered
            if not len(rows):
                raise InputError(f"{data.place}: {lost}, which leaves no time to describe")
        if not len(rows) or (self._times[rows] < 0).any():
            raise InputError(f"{data.place}: '{self.name}' must hold times, and none below zero")
        if self._meaning.censored_by and self._left_out.any():
            log.warning(f"{self.name}: {WITHOUT_EPISODE}")
        self._say_counts(self._cut[rows], source)
        self._rows = rows[np.argsort(self._times[rows])]
        sampling = Sampling(data, usable)
        self._units = sampling.units(self.groups, self.name, self._times)
        self._exact = sampling.exact(self.groups, self.name, self._times)
        if self._exact.any():
            log.info(f"{self.name}: a group of one run and its copies is exact, and has no interval")

    def _marks(self, data: Data, censored: str | None, event: str | None) -> tuple[Any, str]:
        """1 where a column says that the time is censored, or None without such a column; and how it was read."""
        if not (given := event or censored):
            own = data.marks(self.name)
            return (censoring_marks(data, own), f", by '{own}'") if own else (None, "")
        column, flag = data.find(given), "--event" if event else "--censored"
        if column == self.name:
            raise InputError(f"{data.place}: '{column}' cannot be both the time and {flag}")
        warn_if_reversed(column, flag)
        if not event:
            return censoring_marks(data, column), f", by '{column}'"
        marks, coding = censored_by_event(data, column)
        return marks, f", by '{column}', in which {coding}"

    def _say_counts(self, cut: Rows, source: str) -> None:
        events, censored = int((~cut).sum()), int(cut.sum())
        log.info(
            f"{self.name}: read {events:,} event{'s' * (events != 1)} "
            f"and {censored:,} censored time{'s' * (censored != 1)}{source}"
        )

    def _read(self, data: Data, cut: Any) -> tuple[Any, Any]:
        """The times, and 1 where they are censored. NaN in either leaves a row out."""
        times = data.values(self.name)
        if cut is not None:
            # A model stores an infinite time as null and censored. In a user's table that is a time nobody knows.
            if data.declared.swept is not None or data.is_sweep:
                if data.marks(self.name):
                    return np.where(np.isnan(times) & (cut == 1), np.inf, times), cut
                if "last_generation" in data.names:
                    return np.where(np.isnan(times) & (cut == 1), self._ends(data), times), cut
            return times, cut
        if self._meaning.waiting:
            null = np.isnan(times)
            return np.where(null, self._ends(data), times) if null.any() else times, null * 1.0
        if advice := unnamed_marks(data, self.name):
            log.warning(f"every time counts as an event; {advice}")
        elif not self._meaning.time:
            log.info(
                f"there is no column {self.name}_censored, so every time counts as observed; see --event and --censored"
            )
        return times, np.zeros(len(times))

    def _ends(self, data: Data) -> Any:
        """A run ends early only once its answers are final, so what had not happened then would not have later."""
        for name in data.declared.horizon, "last_generation":
            if name in data.names:
                return data.values(name)
        raise InputError(
            f"{data.place}: a null {self.name} is censored at the end of its run, so last_generation is needed too"
        )

    def _say_left_out(self, data: Data, usable: Rows, marks: str | None) -> str:
        flag = self.name.removesuffix("_time")
        is_flagged = flag != self.name and flag in data.names and data.kind(flag) == pa.bool_()
        if is_flagged and (data.values(flag)[self._left_out] == 0).all():
            if (self._left_out == usable).all():
                raise InputError(
                    f"{data.place}: none of the {usable.sum():,} runs is flagged as {flag}, so there is no {self.name} "
                    "to describe. A run that is not flagged is not a censored time."
                )
            caveat = f"{self.name} describes the flagged runs alone; {share_of(self._left_out, usable)} are not flagged"
            log.warning(f"{caveat}, and are left out rather than censored. `summarize` gives the share that is.")
        else:
            lacking = f"{self.name} or no {marks}" if marks else self.name
            caveat = f"{self._left_out.sum():,} of {usable.sum():,} rows have no {lacking}, and are left out"
            died = int((self._left_out & data.status_is("extinct")).sum())
            log.warning(caveat + f"; {died:,} of them died out" * bool(died))
        return caveat

    def by_group(self) -> Iterator[tuple[Any, Any, Any, Any]]:
        """Each group's rows, their times, whether these are censored, and their independent units from 0."""
        for rows, cohort in zip(self.groups.members(self._rows), self._cohorts(), strict=True):
            yield rows, cohort.times, cohort.censored, np.arange(len(rows)) if cohort.units is None else cohort.units

    def _cohorts(self) -> Iterator[Cohort]:
        for rows in self.groups.members(self._rows):
            if self._units is None:
                yield Cohort(self._times[rows], self._cut[rows])
            else:
                units = np.unique(self._units.parts.codes[rows], return_inverse=True)[1]
                yield Cohort(self._times[rows], self._cut[rows], units, self._units.copies)

    def _table(self, columns: dict[str, Any], shares: set[str] | None = None, of: Any = None) -> pa.Table:
        exact = self._exact if of is None else self._exact[of]
        ends = {name: np.where(exact, np.nan, own) for name, own in columns.items() if name.endswith(("_low", "_high"))}
        return self.groups.table(columns | ends, shares, of)

    def curves(self, at: list[float] | None = None) -> pa.Table:
        """The share that outlives each time at which a run ended, or each of `at`."""
        if at is not None and not np.isfinite(at).all():
            raise InputError("--at takes finite times")
        times = self._times[self._rows]
        longest = times.max(initial=0, where=np.isfinite(times))
        curves, rough = [], False
        for cohort, exact in zip(self._cohorts(), self._exact, strict=True):
            # What never ends is shown as far as any other run goes.
            asked = np.unique(np.minimum(cohort.times, longest)) if at is None else np.array(at, dtype=float)
            curves.append(cohort.curve(asked))
            rough |= bool(0 < cohort.effective < FEW and not exact)
        note_rough(["survival"] * rough)
        columns, of = stacked(curves)
        return self._table(columns, {"survival"}, of)

    def _fit(self, cohort: Cohort, after: float) -> dict[str, Any]:
        rate, slowest, fastest = cohort.escape_rate(after)
        with np.errstate(all="ignore"):
            # Where nothing is censored, the mean is one of measured times, and has their range.
            if (high := self._meaning.high) is not None and not self._meaning.waiting and high > after:
                slowest = np.maximum(slowest, min(1 / (high - after), rate))
            if (low := self._meaning.low) is not None and low > after:
                fastest = np.minimum(fastest, max(1 / (low - after), rate))
            lifetimes = after + 1 / np.array([rate, fastest, slowest]) if rate > 0 else np.full(3, np.nan)
        if len(cohort.times) and cohort.times[-1] == after and not cohort.censored[cohort.times == after].any():
            lifetimes[0] = after  # all end at once, at no finite rate
        ends = "", "_low", "_high"
        rates = {f"escape_rate{end}": own for end, own in zip(ends, (rate, slowest, fastest), strict=True)}
        return rates | {f"mean_lifetime{end}": own for end, own in zip(ends, lifetimes, strict=True)}

    def _warn(self, groups: list[int], problem: str) -> None:
        if groups:
            where = f"in {len(groups):,} group(s), such as {self.groups.label(groups[0])}, " if self.groups.keys else ""
            log.warning(f"{self.name}: {where}{problem}")

    def summary(self, after: float = 0) -> pa.Table:
        """The median, and an exponential fitted from `after` on."""
        if not 0 <= after < np.inf:
            raise InputError(f"--after takes a time of 0 or more, not {after:g}")
        rows, endless, uneven, rough = [], [], [], False
        for group, cohort in enumerate(self._cohorts()):
            counts = {"runs": len(cohort.times), "censored": cohort.censored.sum()}
            rows.append(counts | {"median": cohort.median()} | self._fit(cohort, after))
            if np.isinf(cohort.times).any():
                endless.append(group)
            if abs(cohort.trend(after)) > 2.6:
                uneven.append(group)
            rough |= bool(0 < cohort.effective < FEW and not self._exact[group])
        self._warn(endless, "some runs never end, so there is no escape rate or mean lifetime")
        self._warn(
            uneven,
            "runs do not end at a constant rate, as escape_rate, mean_lifetime and their intervals assume; "
            "use the median, or fit the tail with --after",
        )
        note_rough(["escape_rate", "mean_lifetime"] * rough)
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        if self._left_out.any():
            columns["left_out"] = self.groups.counts(self._left_out)
        return self._table(columns)
