"""A user's table as evenly spaced series. Gaps, repeats and missing values are named, never closed up."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.file_data import FileData
from metasweep.analysis.records import Record, records
from metasweep.errors import InputError, unknown
from metasweep.tables import missing
from metasweep.tables.notices import Notices, Unusable, named
from metasweep.tables.spacing import Times

log = logging.getLogger(__name__)

GAPS = ("split", "interpolate", "refuse")
_LARGEST = 1e100
_EMPTY = "no values"


def _title(column: str, keys: dict[str, Any]) -> str:
    return ", ".join([column, *(f"{name} = {value}" for name, value in keys.items())])


@dataclass(frozen=True)
class Series:
    keys: dict[str, Any]  # its group
    column: str
    values: Any
    times: Any  # numbers or dates, one for each value
    clock: str  # what they count
    filled: Any  # for each value, whether it is interpolated

    @property
    def title(self) -> str:
        return _title(self.column, self.keys)

    @property
    def extent(self) -> dict[str, Any]:
        """The columns with which its row of results begins."""
        return {"column": self.column, "from": self.times[0], "to": self.times[-1], "points": len(self.values)}


def _listed(times: Any) -> str:
    shown = (f"{time:.12g}" if isinstance(time, float) else str(time) for time in times[:8])
    return ", ".join(shown) + (f" and {len(times) - 8:,} more" if len(times) > 8 else "")


@dataclass(frozen=True)
class _Splitter:
    """Turns the records of one table into unbroken stretches."""

    data: FileData
    gaps: str
    notices: Notices

    def _check_values(self, record: Record, title: str) -> None:
        if record.fault:
            raise Unusable("a cell that is not a number", record.fault)
        if np.isnan(record.values).all():
            raise Unusable(_EMPTY, f"'{record.column}' has no values")
        if np.nanmax(np.abs(record.values)) > _LARGEST:
            raise Unusable("values that are too large", "values beyond 1e100 are too large to square; rescale them")
        # Among the larger counts of other series, the reader cannot see that a code stands alone.
        if codes := set(record.values[missing.lone_codes(record.values)].tolist()) - self.data.table.suspects:
            message = f"{title}: {min(codes):g} {missing.advice(codes)}"
            self.notices.add("what looks like a code for a missing value", title, message)

    def _bridged(self, values: Any, times: Times, title: str) -> tuple[Any, Any, Any, Any]:
        """The values that are present or filled in, their positions, which are filled, and where the series breaks."""
        present = ~np.isnan(values)
        if not present.all():
            message = f"{title}: the value is missing at {_listed(times.shown(times.positions[~present]))}"
            self.notices.add("missing values", title, message)
        values, at, steps = values[present], times.positions[present], times.steps[present]
        if not len(breaks := np.flatnonzero(np.diff(steps) > 1)):
            return values, at, np.zeros(len(values), dtype=bool), breaks
        absent = at[breaks] + np.diff(at)[breaks] / np.diff(steps)[breaks]
        problem = f"{title} has {len(breaks):,} gap(s), at {_listed(times.shown(absent))}"
        if self.gaps == "refuse":
            raise InputError(f"{self.data.place}: {problem}")
        if self.gaps == "split":
            advice = "Each unbroken stretch is tested alone; --gaps interpolate would fill them."
            self.notices.add("gaps", title, f"{problem}. {advice}")
            return values, at, np.zeros(len(values), dtype=bool), breaks
        if steps[-1] - steps[0] > 2 * len(steps):
            raise Unusable("too much to interpolate", f"{problem}; that is too much to interpolate")
        advice = "They are filled along straight lines, which lowers the variance there."
        self.notices.add("gaps that are filled", title, f"{problem}. {advice}")
        every = np.arange(steps[0], steps[-1] + 1)
        return np.interp(every, steps, values), np.interp(every, steps, at), ~np.isin(every, steps), breaks[:0]

    def stretches(self, record: Record, title: str) -> list[Series]:
        self._check_values(record, title)
        order, times = record.clock.of(record.rows, self.notices, title)
        *columns, breaks = self._bridged(record.values[order], times, title)
        return [
            Series(record.keys, record.column, own, times.shown(when), record.clock.name, filled)
            for own, when, filled in zip(*(np.split(column, breaks + 1) for column in columns), strict=True)
        ]


def observed_series(
    data: FileData, column: Any, time: Any, group: Any, gaps: str, date_format: str | None
) -> list[Series]:
    """A series that cannot be used is named and left out. If none can, the first one's fault is the table's."""
    if gaps not in GAPS:
        raise InputError(f"--gaps: {unknown('choice', gaps, GAPS)}")
    notices = Notices()
    splitter, found, faults = _Splitter(data, gaps, notices), list[Series](), []
    for record in records(data, column, time, group, date_format):
        title = _title(record.column, record.keys)
        try:
            found += splitter.stretches(record, title)
        except Unusable as error:
            faults.append(error)
            notices.add(f"{error.reason}, and are left out", title, f"{title} is left out: {error.detail}")
    if not found:
        # An empty series says least about what is wrong.
        detail = min(faults, key=lambda error: error.reason == _EMPTY).detail
        raise InputError(f"{data.place}{',' if detail.startswith('line') else ':'} {detail}")
    notices.warn()
    return found


def long_enough(found: list[Series], needed: int, place: str, purpose: str) -> list[Series]:
    """The series with `needed` values or more. The others are named."""
    if not (kept := [series for series in found if len(series.values) >= needed]):
        longest = max((len(series.values) for series in found), default=0)
        raise InputError(f"{place}: {purpose} needs {needed:,} unbroken values, and the longest series has {longest:,}")
    tested = {series.title for series in kept}
    short = [series for series in found if len(series.values) < needed]
    if lost := {series.title: None for series in short if series.title not in tested}:
        log.warning(f"{len(lost):,} series left out, with fewer than {needed:,} unbroken values: {named(lost)}")
    if pieces := [series for series in short if series.title in tested]:
        example = f"{pieces[0].title} from {pieces[0].times[0]}"
        log.warning(
            f"{len(pieces):,} stretch(es) have fewer than {needed:,} values and are left out, such as {example}"
        )
    return kept


def warn_of(found: list[Series], advice: str) -> None:
    """One warning for all of these series, if there are any."""
    if found:
        others = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
        log.warning(f"{found[0].title} from {found[0].times[0]}{others}: {advice}")
