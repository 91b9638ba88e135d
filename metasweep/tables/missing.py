"""Codes such as -999 that stand for a missing value: those declared, and those only suspected."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import InputError
from metasweep.tables import cells
from metasweep.tables.user_table import UserTable

log = logging.getLogger(__name__)

# Not 99 or -9, which are too often a real cover or temperature.
_USUAL = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, 999, 999.9, 9999, 99999, 999999]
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


def without_codes(table: UserTable, codes: tuple[str, ...]) -> UserTable:
    """With every cell emptied that holds one of the codes, in any letter case or spelling of the number."""
    words = {code.casefold() for code in codes}
    numbers = {cells.number(code, ".") for code in codes} - {None}
    columns, counts = {}, {}
    for name, texts in table.columns.items():
        mark = _mark(table, name)
        coded = {text for text in set(texts) if text.casefold() in words or _value(text, mark) in numbers}
        columns[name] = ["" if text in coded else text for text in texts]
        if coded:
            counts[name] = sum(text in coded for text in texts)
    shown = ", ".join(map(repr, list(counts)[:5])) + ", …" * (len(counts) > 5)
    found = f"{sum(counts.values()):,} cell(s), in {shown}" if counts else "no cell"
    log.info(f"{table.place}: --missing {' and '.join(codes)} matches {found}")
    return replace(table, columns=columns)


def lone_codes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values are one of the usual codes, and lie apart from all the others."""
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
        if not any(cells.number(text, mark) in _USUAL for text in set(texts) if "99" in text for mark in ".,"):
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
