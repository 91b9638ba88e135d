"""Codes such as -999 that stand for a missing value: those declared, and those only suspected."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import InputError
from metasweep.tables import cells
from metasweep.tables.calendars import ticks
from metasweep.tables.time_names import date_part
from metasweep.tables.user_table import UserTable
from metasweep.text import first_few

log = logging.getLogger(__name__)

# Not 99, which is too often a real cover.
_USUAL = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, 999, 999.9, 9999, 99999, 999999]
# Real as temperatures or differences, so these are suspect only among counts.
_AMONG_COUNTS = [-1, -9]
# As a share of the other values' range. The last of the generations 0 to 999 is no code.
_APART = 0.1


def declared_codes(given: Any) -> tuple[str, ...] | None:
    """From one value, a list, or text with commas between the values."""
    if given is None:
        return None
    if isinstance(given, str):
        given = given.split(",")
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, dict) else [given]
    if not all(
        isinstance(value, str) or cells.is_number(str(value)) or cells.is_missing(str(value)) for value in values
    ):
        raise ValueError("must be a number or text, such as -999, or a list of them")
    return tuple(filter(None, (str(value).strip() for value in values))) or None


def _mark(table: UserTable, name: str) -> str:
    try:
        return table.decimal_mark(name)
    except InputError:  # said again if the column is used
        return "."


def _value(text: str, mark: str) -> float | None:
    """A code that a program wrote need not have the decimal mark of the numbers around it."""
    value = cells.number(text, mark)
    return cells.number(text, "," if mark == "." else ".") if value is None else value


def _two_digit_years(name: str, texts: list[str]) -> set[str]:
    """Those that are next to another year. The 99 between 98 and 00 is no code."""
    if date_part(name) != "year" or not ticks(texts):
        return set()
    years = {text: int(text) for text in set(texts) if text.isdecimal() and len(text) <= 2}
    return {text for text, year in years.items() if {(year - 1) % 100, (year + 1) % 100} & set(years.values())}


def without_codes(table: UserTable, codes: tuple[str, ...]) -> UserTable:
    """With every cell emptied that holds one of the codes, in any letter case or spelling of the number."""
    words = {code.casefold() for code in codes}
    numbers = {cells.number(code, ".") for code in codes} - {None}
    columns, counts = {}, {}
    for name, texts in table.columns.items():
        mark = _mark(table, name)
        coded = {text for text in set(texts) if text.casefold() in words or _value(text, mark) in numbers}
        if coded and (years := coded & _two_digit_years(name, texts)):
            log.info(f"{table.place}: {min(years)} in '{name}' is taken as a year, and not as missing")
            coded -= years
        columns[name] = ["" if text in coded else text for text in texts]
        if coded:
            counts[name] = sum(text in coded for text in texts)
    shown = first_few([repr(name) for name in counts], 5)
    found = f"{sum(counts.values()):,} cell(s), in {shown}" if counts else "no cell"
    log.info(f"{table.place}: --missing {' and '.join(codes)} matches {found}")
    return replace(table, columns=columns)


def _among_counts(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    small = np.isin(values, _AMONG_COUNTS)
    others = values[~small & ~np.isin(values, _USUAL) & ~np.isnan(values)]
    # -1, 0, 1 and 2 are a contrast or a scale.
    are_counts = (others >= 0).all() and (others == np.rint(others)).all() and others.max(initial=0) > 2
    return np.asarray(small & are_counts)


def lone_codes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values are one of the usual codes, and lie apart from all the others."""
    return _apart(values) | _among_counts(values)


def _apart(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    usual = np.isin(values, _USUAL)
    others = values[~usual & ~np.isnan(values)]
    if not usual.any() or not len(others):
        return np.asarray(usual & (values < 0))
    low, high = float(others.min()), float(others.max())
    margin = _APART * high - _APART * low
    return np.asarray(usual & ((values > high + margin) | (values < low - margin) | ((values < 0) & (low >= 0))))


def advice(codes: Iterable[float]) -> str:
    listed = ",".join(f"{code:g}" for code in sorted(codes))
    return f"is taken as a number, but looks like a code for a missing value; if it is one, give --missing {listed}"


def with_suspects(table: UserTable) -> UserTable:
    """Warns once for the whole table, and notes which codes it warned of."""
    places: list[tuple[str, int]] = []
    suspects: set[float] = set()
    for name, texts in table.columns.items():
        # Reading every column as numbers would be slow.
        likely = (text for text in set(texts) if "99" in text or text.startswith(("-1", "-9", "−")))
        if not any(cells.number(text, mark) in _USUAL + _AMONG_COUNTS for text in likely for mark in ".,"):
            continue
        if table.is_numeric(name):
            mark = _mark(table, name)
            values = np.array([_value(text, mark) for text in texts], dtype=np.float64)
            rows = np.flatnonzero(lone_codes(values))
            places += [(name, row) for row in rows.tolist()]
            suspects.update(values[rows].tolist())
    if places:
        name, row = places[0]
        more = f" (like {len(places) - 1:,} more)" if len(places) > 1 else ""
        log.warning(
            f"{table.place}, {table.where([row])}: {table.columns[name][row]} in '{name}'{more} {advice(suspects)}"
        )
    return replace(table, suspects=frozenset(suspects))
