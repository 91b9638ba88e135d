"""A column of numbers, years or dates as positions on an evenly ticking scale."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from metasweep.errors import InputError
from metasweep.tables.user_table import UserTable

_DAYS = ["%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y"]
_DAYS += ["%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%Y-%m-%d"]
_MONTHS = ["%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%b-%Y"]
# These are numbers too, so they are dates only under a header that says so.
_COMPACT = {"%Y%m": re.compile(r"[12]\d{3}[01]\d"), "%Y%m%d": re.compile(r"[12]\d{3}[01]\d[0-3]\d")}
_FORMATS = [day + clock for day in _DAYS for clock in ("", " %H:%M", " %H:%M:%S")] + _MONTHS


@dataclass(frozen=True)
class Times:
    positions: Any
    unit: str | None = None  # NumPy's, for dates
    dates: Any = None  # as given

    def shown(self, positions: Any) -> Any:
        """Back in the user's terms."""
        if self.unit is None:
            return positions.astype(np.int64) if (positions == np.rint(positions)).all() else positions
        dates = np.rint(positions).astype(np.int64).astype(f"datetime64[{self.unit}]")
        if self.unit != "M":
            return dates
        known, first = np.unique(self.positions, return_index=True)
        nearest = np.minimum(np.searchsorted(known, positions), len(known) - 1)
        return np.where(known[nearest] == positions, self.dates[first[nearest]], dates)


def _parsed(texts: list[str], form: str | None) -> tuple[list[datetime], int]:
    """The dates up to the first that does not fit, and their count."""
    dates = []
    with suppress(ValueError, re.error):
        for text in texts:
            date = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
            dates.append(date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date)
    return dates, len(dates)


def _dates(table: UserTable, name: str, form: str | None) -> Any:
    texts = table.columns[name]
    dates, count = _parsed(texts, form)
    readings = {form: (dates, count)}
    if form is None and count < len(texts):
        readings |= {own: _parsed(texts, own) for own in _FORMATS}
    whole = {own: dates for own, (dates, count) in readings.items() if count == len(texts)}
    if not whole:
        row = max(count for _, count in readings.values())
        raise InputError(
            f"{table.place}, {table.where([row])}: '{texts[row][:60]}' in '{name}' is not a number or a date like the "
            "others; give --date-format, such as %d/%m/%Y"
        )
    first, *others = whole.values()
    if any(other != first for other in others):
        raise InputError(
            f"{table.place}: '{name}' could be {' or '.join(map(str, whole))}; say which with --date-format"
        )
    return np.array(first, dtype="datetime64[s]")


def read_times(table: UserTable, name: str | None, date_format: str | None) -> Times:
    if name is None:
        return Times(np.arange(1.0, len(table) + 1))
    if missing := [row for row, label in enumerate(table.labels(name)) if label is None]:
        raise InputError(f"{table.place}, {table.where(missing)}: the time is missing")
    for form, pattern in _COMPACT.items():
        if date_format is None and re.search("date|month", name, re.IGNORECASE):
            date_format = form if all(pattern.fullmatch(text) for text in table.columns[name]) else None
    if date_format is None and table.is_numeric(name):
        return Times(table.numbers(name))
    dates = _dates(table, name, date_format)
    days = dates.astype("datetime64[D]")
    # Months and years differ in length, so monthly and yearly series count in months.
    distinct = np.unique(days)
    spacing = np.diff(distinct).astype(int)
    by_month = len(np.unique(days.astype("datetime64[M]"))) == len(distinct) and (spacing % 7).any()
    unit = "s" if (days != dates).any() and len(distinct) < len(np.unique(dates)) else "M" if by_month else "D"
    return Times(dates.astype(f"datetime64[{unit}]").astype(np.int64).astype(float), unit, days)
