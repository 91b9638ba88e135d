"""The time of each row of a table, and from those the times of one series."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metasweep.errors import InputError
from metasweep.tables import centuries
from metasweep.tables.calendars import season_starts
from metasweep.tables.dates import Dates, compact_format, dates_within_years, joined_dates, read_dates
from metasweep.tables.notices import Notices, Unusable
from metasweep.tables.spacing import Times, dates_spaced, numbers_spaced
from metasweep.tables.time_names import YEARS, date_part, within_year
from metasweep.tables.user_table import UserTable

log = logging.getLogger(__name__)

_WEEKS = 52


@dataclass(frozen=True)
class Clock:
    table: UserTable
    name: str
    values: Any  # numbers or dates
    faults: dict[int, str] = field(default_factory=dict)  # by row, why it has no time
    two_digit: bool = False  # calendar years that lack their century
    if_repeated: str = ""  # advice

    def _unusable(self, reason: str, rows: Any, problem: str) -> Unusable:
        return Unusable(reason, f"{self.table.where(rows)}: {problem}")

    def _with_centuries(self, rows: Any, notices: Notices, title: str) -> Any:
        values = self.values[rows]
        is_dated = values.dtype.kind == "M"
        digits = (values.astype("datetime64[Y]").astype(np.int64) + 1970 if is_dated else values.astype(np.int64)) % 100
        if (years := centuries.unwrapped(digits)) is None:
            problem = f"the two-digit years in '{self.name}' do not show where the series begins; write them in full"
            raise self._unusable("unclear centuries", rows[:1], problem)
        years = centuries.latest(years)
        notices.add("two-digit years", title, f"{title}: two-digit years are taken as {years.min()} to {years.max()}")
        if not is_dated:
            return years.astype(float)
        try:
            dates = [date.replace(year=year) for date, year in zip(values.tolist(), years.tolist(), strict=True)]
        except ValueError:
            problem = "the two-digit years would put a 29 February in 1900; write them in full"
            raise self._unusable("unclear centuries", rows[:1], problem) from None
        return np.array(dates, dtype="datetime64[s]")

    def _counted(self, rows: Any, notices: Notices, title: str) -> Any:
        """Numbers are what they say, unless they are years whose order shows a century's turn."""
        values = self.values[rows]
        if date_part(self.name) == "year" and np.isin(values, range(100)).all():
            ordered = centuries.in_row_order(values.astype(np.int64))
            if ordered is not None and ordered.max() >= 100:
                return self._with_centuries(rows, notices, title)
            # They may be the years of a study, but as calendar years their two ends would join up.
            if 100 - np.ptp(values) < np.diff(np.sort(values)).max(initial=0):
                doubt = f"'{self.name}' is taken as a count; if the series crosses a century, write the years in full"
                notices.add("years that are taken as a count", title, f"{title}: {doubt}")
        elif len(values) > 3 and (np.diff(values) < 0).sum() == 1 and values[-1] < values[0]:
            doubt = f"'{self.name}' starts again part way down, and the rows are sorted by it; is a year missing?"
            notices.add("times that start again", title, f"{title}: {doubt} --time none takes them as they come")
        return values

    def _check_once(self, rows: Any) -> None:
        ascending = np.sort(self.values[rows])
        if len(repeated := ascending[1:][ascending[1:] == ascending[:-1]]):
            twice = rows[self.values[rows] == repeated[0]]
            shown = self.table.columns[self.name][twice[0]] if self.name in self.table.columns else None
            shown = shown or str(repeated[0]).removesuffix("T00:00:00")
            advice = self.if_repeated + "; or if they span over a century, write the years in full" * self.two_digit
            raise self._unusable("repeated times", twice, f"the time {shown} is repeated; {advice}")

    def of(self, rows: Any, notices: Notices, title: str) -> tuple[Any, Times]:
        """The order in time of one series' rows, and their times. `rows` are in the order of the file."""
        if faulty := self.faults.keys() & rows.tolist():
            raise Unusable("a missing or unreadable time", self.faults[min(faulty)])
        self._check_once(rows)
        is_dated = self.values.dtype.kind == "M"
        if self.two_digit:
            values = self._with_centuries(rows, notices, title)
        else:
            values = self.values[rows] if is_dated else self._counted(rows, notices, title)
        order = np.argsort(values)
        if is_dated:
            times = dates_spaced(values[order])
        else:
            in_years = date_part(self.name) == "year" or YEARS.start <= values.min() <= values.max() < YEARS.stop
            times = numbers_spaced(values[order], in_years)
        if len(uneven := times.uneven):
            problem = (
                "the times are not evenly spaced; resample them, or give --time none to take the rows as they come"
            )
            raise self._unusable("uneven times", rows[order][uneven[0] : uneven[0] + 2], problem)
        return order, times


def _mixed_years(table: UserTable, name: str, years: Any) -> dict[int, str]:
    """Two-digit years among full ones would be put two thousand years earlier."""
    short, full = years < 100, years >= YEARS.start
    if not full.any() or not (short | full | np.isnan(years)).all():
        return {}
    return {
        row: f"{table.where([row])}: the year {years[row]:g} in '{name}' lacks the century that others have"
        for row in np.flatnonzero(short).tolist()
    }


def _in_years_of_52_weeks(dates: Dates) -> Any:
    """As decimal years, or None if there is a week 53. Otherwise the calendar's long years would each make a gap."""
    weeks = [date.isocalendar() if date else None for date in dates.values]
    if any(own and own.week > _WEEKS for own in weeks):
        return None
    log.info(f"no week is numbered 53, so every year has {_WEEKS}, and the times are decimal years")
    return np.array([own.year + (own.week - 1) / _WEEKS if own else np.nan for own in weeks])


def read_clock(table: UserTable, names: list[str], date_format: str | None, if_repeated: str = "") -> Clock:
    """`names` are none for the order of the rows, one column, or those of the year and its parts."""
    if not names:
        return Clock(table, "row", np.arange(1.0, len(table) + 1))
    name, texts = names[0], table.columns[names[0]]
    absent = {
        row: f"{table.where([row])}: the time is missing"
        for own in names
        for row, label in enumerate(table.labels(own))
        if label is None
    }
    if len(absent) == len(table):
        raise InputError(f"{table.place}, {table.where(sorted(absent))}: the time is missing")
    date_format = date_format or compact_format(name, texts)
    seasons = None if date_format or names[1:] else season_starts(texts)
    if seasons:
        log.info(f"'{name}' holds seasons, and each is given by its first year")
        numbers, faults = replace(table, columns={name: seasons}).readable(name)
        faults |= absent | _mixed_years(table, name, numbers)
        return Clock(table, name, numbers, faults, bool(np.nanmax(numbers) < 100), if_repeated)
    if names[1:] and (unit := within_year(names[1])):
        dates = dates_within_years(table, names, unit)
        if unit == "week" and (years := _in_years_of_52_weeks(dates)) is not None:
            return Clock(table, "time", years, dates.faults | absent, False, if_repeated)
    elif names[1:]:
        dates = joined_dates(table, names)
        absent |= _mixed_years(table, name, table.readable(name)[0])
    elif date_format or not table.is_numeric(name):
        dates = read_dates(table, name, date_format)
    else:
        numbers, faults = table.readable(name)
        is_year = date_part(name) == "year"
        faults |= absent | (_mixed_years(table, name, numbers) if is_year else {})
        # A count is not written 00.
        two_digit = is_year and "00" in texts and bool(np.isin(numbers[~np.isnan(numbers)], range(100)).all())
        return Clock(table, name, numbers, faults, two_digit, if_repeated)
    values = np.array(dates.values, dtype="datetime64[s]")
    return Clock(table, "date" if names[1:] else name, values, dates.faults | absent, dates.two_digit, if_repeated)
