"""What a table's headers say about its times: which columns hold them, or that the headers are the times."""

import re
from collections import defaultdict

from metasweep.errors import InputError
from metasweep.tables import cells
from metasweep.tables.calendars import is_calendar, ticks
from metasweep.tables.dates import is_date, month_number
from metasweep.tables.layout import YEARS
from metasweep.tables.user_table import UserTable

# So many headers that count are no coincidence, and fewer are too short a series.
MANY = 10

_TIME = re.compile(r"time|t|year|yr|date|datetime|timestamp|day|week|month|generation|gen|step")
_YEAR = "year|yr|years|yy|yyyy|jahr|jaar|année|annee|año|ano|anno|år"
_YEAR_WORD = re.compile(rf"(?<![^\W_])(?<!per[\W_])({_YEAR})(?![^\W_])")
_TIME_WORD = re.compile(
    rf"(?<![^\W_])({_YEAR}|time|date|datum|fecha|day|doy|week|month|season|winter|summer|census|visit)s?(?![^\W_])"
)
_PARTS = {
    "year": re.compile(rf"(.*[\W_])?(year|yr)|{_YEAR}"),
    "month": re.compile(r"(.*[\W_])?month([\W_]?(name|num|number|no))?|months|mon|mo|mth|mm|monat|maand|mois|mes|mese"),
    "day": re.compile(r"(.*[\W_])?day|day[\W_]?of[\W_]?month|dy|dd|tag|dag|jour|día|dia|giorno"),
}
_WITHIN_YEAR = {
    "week": re.compile(r"(iso[\W_]?)?week([\W_]?(no|num|number|of[\W_]?year))?|wk"),
    "quarter": re.compile(r"quarter|qtr"),
    "doy": re.compile(r"doy|yday|julian.*|day[\W_]?of[\W_]?year"),
}
# X1970 from R, adults_1970, the winter of 1970/71, and 1970 with a footnote's mark or a remark.
_YEAR_HEADER = re.compile(r"(\D*?)[\W_]*(\d{4})(?:\.0|[-/–.](\d\d|\d{4}))?\s*(?:[*†‡]+|[(\[].*[)\]])?")
_NUMBER_HEADER = re.compile(r"([^\W\d_]*)[\s_.]?(\d+(?:[.,]\d+)?)")
_BARE = ("", "x", "y", "yr", "year")


def _plain(name: str) -> str:
    """Without a unit or a closing mark, and with SurveyYear as two words."""
    name = re.sub(r"(?<=[a-z])(?=Year|Yr|Month|Day)", " ", name)
    return re.sub(r"\s*[(\[].*|[._:]+$", "", name.lower())


def within_year(name: str) -> str | None:
    """The unit, if the column counts weeks, quarters or days from the start of a year."""
    return next((unit for unit, pattern in _WITHIN_YEAR.items() if pattern.fullmatch(_plain(name))), None)


def is_other_unit(name: str) -> bool:
    return bool(within_year(name)) or _plain(name) in ("season", "hour")


def date_part(name: str) -> str | None:
    found = (part for part, pattern in _PARTS.items() if pattern.fullmatch(_plain(name)))
    return None if is_other_unit(name) else next(found, None)


def ordered_parts(names: list[str]) -> list[str]:
    """Year, month and day: as their headers say, or else as given. Or the year, and a unit within it."""
    year, *rest = sorted(names, key=is_other_unit)
    if len(rest) == 1 and within_year(rest[0]) and not is_other_unit(year) and date_part(year) in ("year", None):
        return [year, *rest]
    parts = list(_PARTS)[: len(names)]
    known = {date_part(name): name for name in names}
    others = iter(name for name in names if date_part(name) is None)
    is_clear = all(known[date_part(name)] == name and date_part(name) in parts for name in names if date_part(name))
    if len(names) > len(parts) or not is_clear or any(map(is_other_unit, names)):
        raise InputError(
            f"--time takes one column, year,month,day, or year with month, week, quarter or doy, not {','.join(names)}"
        )
    return [known.get(part) or next(others) for part in parts]


def date_columns(table: UserTable, names: list[str]) -> list[str]:
    """Those of `names` that are a year, a month and perhaps a day; none unless there are both of the first two."""
    years, months, days = ([name for name in names if date_part(name) == part] for part in _PARTS)
    # Mo may be molybdenum and mm rain, but not in a table that has each year once.
    months = [
        name
        for name in months
        if "month" in name.lower() or (years and len(set(table.columns[years[0]])) < len(table))
        if 2 * sum(bool(month_number(text)) for text in table.columns[name]) > len(table)
    ]
    if len(years) != 1 or len(months) != 1:
        return []
    return years + months + (days if len(days) == 1 else [])


def _only(table: UserTable, choices: list[list[str]]) -> list[str]:
    if len(choices) > 1:
        listed = " and ".join(repr(",".join(own)) for own in choices)
        raise InputError(f"{table.place}: {listed} could each be the time; name it with --time")
    return choices[0] if choices else []


def time_columns(table: UserTable, names: list[str]) -> list[str]:
    """The column among `names` that is the time, or those of a date's parts."""
    parts = date_columns(table, names)
    found = [name for name in names if _TIME.fullmatch(_plain(name)) and name not in parts]
    return _only(table, [[name] for name in found] + ([parts] if parts else []))


def calendar_columns(table: UserTable, names: list[str]) -> list[str]:
    """Those that hold dates, seasons or years, whatever they are called."""
    return [name for name in names if is_calendar(name, table.columns[name], bool(_YEAR_WORD.search(_plain(name))))]


def evident_time(table: UserTable, names: list[str]) -> list[str]:
    """For a table in which no header is one of the usual ones."""
    found = calendar_columns(table, names)
    found = found or [name for name in names if re.fullmatch(_YEAR, _plain(name)) and ticks(table.columns[name])]
    return _only(table, [[name] for name in found])


def possible_times(table: UserTable, names: list[str]) -> list[str]:
    """Those named like a time, unless their numbers are as irregular as those of a series."""
    named = [name for name in names if _TIME_WORD.search(_plain(name)) and len(set(table.columns[name])) > 1]
    return [name for name in named if not table.is_numeric(name) or ticks(table.columns[name])]


def are_times(labels: list[str]) -> bool:
    """Whether row names are years or dates, and not the rows' numbers."""
    return all(cells.number(label, ".") in YEARS for label in labels) or all(map(is_date, labels[:MANY]))


# For each quantity, its columns and the time of each.
Headers = dict[str, dict[str, str]]


def _by_quantity(found: dict[str, tuple[str, str]], fewest: int) -> Headers:
    """`found` has each column's prefix and time."""
    groups: Headers = defaultdict(dict)
    for name, (prefix, time) in found.items():
        groups["" if prefix.lower() in _BARE else prefix][name] = time
    if len(groups[""]) >= fewest:
        return {"value": groups[""]}
    return {prefix: own for prefix, own in groups.items() if len(own) >= MANY}


def calendar_headers(names: list[str], fewest: int) -> Headers:
    """The headers that are years or dates. With a word before them, it takes many."""
    # R turns the header 2005-01-10 into X2005.01.10.
    dates = {name: re.sub(r"^X(?=\d)", "", name) for name in names}
    dates = {name: text for name, text in dates.items() if is_date(text)}
    years = {}
    for name in names:
        if (match := _YEAR_HEADER.fullmatch(name)) and int(match[2]) in YEARS:
            prefix, year, end = match.groups()
            if end is None or int(end) % 100 == (int(year) + 1) % 100:
                years[name] = prefix, year
    # 2005-06 is a winter among other winters, and June among other months.
    if len(dates) >= fewest and not dates.keys() <= years.keys():
        return {"value": dates}
    return _by_quantity(years, fewest)


def number_headers(names: list[str]) -> Headers:
    """The headers that are numbers, by the word before them."""
    groups: Headers = defaultdict(dict)
    for name in names:
        if match := _NUMBER_HEADER.fullmatch(name):
            groups["" if match[1] == "X" else match[1]][name] = match[2]
    return groups


def is_time_word(word: str) -> bool:
    return bool(_TIME.fullmatch(word.lower()))
