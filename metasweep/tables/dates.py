"""Dates from a column of text, or from columns of years, months and days."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise, takewhile

from metasweep.errors import InputError
from metasweep.tables import cells
from metasweep.tables.user_table import UserTable

_DAYS = ["%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y"]
_DAYS += ["%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%Y-%m-%d"]
_MONTHS = ["%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%b-%Y"]
# These are numbers too, so they are dates only under a header that says so.
_COMPACT = {"%Y%m": re.compile(r"[12]\d{3}[01]\d"), "%Y%m%d": re.compile(r"[12]\d{3}[01]\d[0-3]\d")}
_ISO = "ISO 8601"
_FORMATS = [_ISO] + [day + clock for day in _DAYS for clock in ("", " %H:%M", " %H:%M:%S")] + _MONTHS
_SAMPLE = 20

_NAMES = "january february march april may june july august september october november december"
_MONTH = {name[:letters]: month for month, name in enumerate(_NAMES.split(), 1) for letters in (3, 4, None)}


@dataclass(frozen=True)
class Dates:
    values: list[datetime | None]
    faults: dict[int, str]  # by row, why it has none
    two_digit: bool  # whether their centuries are yet to be settled


def _date(text: str, form: str) -> datetime | None:
    try:
        date = datetime.fromisoformat(text) if form == _ISO else datetime.strptime(text, form)
        return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    except (ValueError, OverflowError, re.error):
        return None


def is_date(text: str) -> bool:
    """In some format. Cheap for text that is nothing like one."""
    is_like = re.search(r"\d[-/. ]\w|\w[-/. ]\d", text) and not cells.is_number(text)
    return bool(is_like) and any(_date(text, form) for form in _FORMATS)


def compact_format(name: str, texts: list[str]) -> str | None:
    if re.search("date|month", name, re.IGNORECASE):
        present = [text for text in texts if not cells.is_missing(text)]
        return next((form for form, pattern in _COMPACT.items() if all(map(pattern.fullmatch, present))), None)
    return None


def _readings(texts: list[str], forms: list[str]) -> dict[str, dict[str, datetime]]:
    """What each format that fits at all makes of the texts. Only those that fit them all, if any does."""
    whole = {}
    for form in forms:
        dates = list(takewhile(bool, (_date(text, form) for text in texts)))
        if len(dates) == len(texts):
            whole[form] = {text: date for text, date in zip(texts, dates, strict=True) if date}
            if form == _ISO:
                break
    if whole:
        return whole
    sample = texts[:: len(texts) // _SAMPLE + 1]
    fitting = [form for form in forms if any(_date(text, form) for text in sample)]
    return {form: {text: date for text in texts if (date := _date(text, form))} for form in fitting}


def _rises(texts: list[str], dates: dict[str, datetime]) -> int:
    """By how many rows the dates rise more often than they fall, or the reverse."""
    known = [dates[text] for text in texts if text in dates]
    return abs(sum((later > earlier) - (later < earlier) for earlier, later in pairwise(known)))


def _rivals(form: str, readings: dict[str, dict[str, datetime]], texts: list[str]) -> list[str]:
    """Other formats that fit as well, and give other dates."""
    dates = readings[form]
    rivals = [
        other
        for other, own in readings.items()
        if not own.keys() < dates.keys() and any(dates.get(text, date) != date for text, date in own.items())
    ]
    # Nearly every 15/06/20 could have its year first, so that counts only if it puts the rows in better order.
    if swapped := re.fullmatch(r"%[dm]([/.])%[dm][/.]%y(.*)", form):
        other = swapped.expand(r"%y\1%m\1%d\2")
        own = _readings(list(dates), [other]).get(other, {})
        if len(own) == len(dates) and _rises(texts, own) > _rises(texts, dates) + 2:
            rivals.append(other)
    return rivals


def read_dates(table: UserTable, name: str, form: str | None) -> Dates:
    texts = table.columns[name]
    distinct = [text for text in dict.fromkeys(texts) if not cells.is_missing(text)]
    readings = _readings(distinct, [form] if form else _FORMATS)
    best = max(readings, key=lambda own: len(readings[own]), default="")
    if best and not form and (rivals := _rivals(best, readings, texts)):
        raise InputError(
            f"{table.place}: '{name}' could be {' or '.join([best, *rivals])}; say which with --date-format"
        )
    dates = readings.get(best, {})
    faults = {
        row: f"{table.where([row])}: '{text[:60]}' in '{name}' is not a number or a date like the others; "
        "give --date-format, such as %d/%m/%Y"
        for row, text in enumerate(texts)
        if text not in dates
    }
    return Dates([dates.get(text) for text in texts], faults, "%y" in best)


def _whole(text: str) -> int | None:
    value = cells.number(text, ".") if "," not in text else cells.number(text, ",")
    return int(value) if value is not None and value.is_integer() and 0 <= value < 10_000 else None


def month_number(text: str) -> int | None:
    """From its number or its English name."""
    month = _MONTH.get(text.lower().removesuffix(".")) or _whole(text)
    return month if month and month <= 12 else None


def _date_within(year: int, count: int, unit: str) -> datetime | None:
    try:
        if unit == "week":
            return datetime.fromisocalendar(year, count, 1)
        date = datetime(year, 3 * count - 2, 1) if unit == "quarter" else datetime(year, 1, 1) + timedelta(count - 1)
    except (ValueError, OverflowError):
        return None
    return date if date.year == year else None


def dates_within_years(table: UserTable, names: list[str], unit: str) -> Dates:
    """From the columns of the year and of the ISO week, the quarter or the day of the year."""
    values, faults = list[datetime | None](), {}
    for row, (year, count) in enumerate(zip(*(table.columns[name] for name in names), strict=True)):
        number = _whole(year) or 0
        is_full = number >= 100
        values.append(_date_within(number, _whole(count.lstrip("QqWw")) or 0, unit) if is_full else None)
        if values[-1] is None:
            why = ""
            if not is_full:
                why = "; write the year in full"
            elif unit == "week":
                why = "; weeks are those of ISO 8601"
            faults[row] = (
                f"{table.where([row])}: {names[0]} '{year[:60]}', {names[1]} '{count[:60]}' is not a date{why}"
            )
    return Dates(values, faults, False)


def joined_dates(table: UserTable, names: list[str]) -> Dates:
    """From the columns of the year, the month and perhaps the day. Without one, it is the first of the month."""
    years = list(map(_whole, table.columns[names[0]]))
    months = list(map(month_number, table.columns[names[1]]))
    days = list(map(_whole, table.columns[names[2]])) if names[2:] else [1] * len(table)
    two_digit = all(year is None or year < 100 for year in years)
    values, faults = list[datetime | None](), {}
    for row, (year, month, day) in enumerate(zip(years, months, days, strict=True)):
        try:
            values.append(datetime(0 if year is None else year + 2000 * two_digit, month or 0, day or 0))
        except ValueError:
            values.append(None)
            given = ", ".join(f"{name} '{table.columns[name][row][:60]}'" for name in names)
            faults[row] = f"{table.where([row])}: {given} is not a date"
    return Dates(values, faults, two_digit)
