"""A table as people read it: rounded numbers, shares as percentages, and each interval beside its estimate."""

import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from metasweep.tables.rounding import supported
from metasweep.text import printable

# Field metadata that analyses set. A key tells the rows apart, so it is shown in full and repeated in every panel.
KEY, SHARE = {b"role": b"key"}, {b"role": b"share"}


@dataclass(frozen=True)
class Shown:
    title: str
    cells: list[str]
    numeric: bool
    key: bool


def annotated(columns: dict[str, pa.Array], roles: dict[str, dict[bytes, bytes]]) -> pa.Table:
    schema = pa.schema(pa.field(name, values.type, metadata=roles.get(name)) for name, values in columns.items())
    return pa.Table.from_arrays(list(columns.values()), schema=schema)


def readable(value: Any, digits: int = 5) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " ".join(readable(item, 3) for item in value)
    if isinstance(value, float):
        return f"{value:.0f}" if math.isfinite(value) and 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return printable(str(value))


def _plain(value: Any, role: Any, digits: int) -> str:
    if role == SHARE and value is not None:
        return "<0.01" if 0 < value < 5e-5 else f"{100 * value:.2f}"
    return readable(value, 12 if role == KEY else digits)


def _estimate(value: Any, low: Any, high: Any, role: Any, digits: int) -> list[str]:
    texts = None
    if role != KEY and isinstance(low, float) and isinstance(high, float) and isinstance(value, float | None):
        if role == SHARE:
            texts = supported(None if value is None else 100 * value, 100 * low, 100 * high, ceiling=100)
        else:
            texts = supported(value, low, high)
    return texts or [_plain(own, role, digits) for own in (value, low, high)]


def _with_intervals(table: pa.Table, field: pa.Field, digits: int) -> list[str]:
    columns = (table.column(field.name + end).to_pylist() for end in ("", "_low", "_high"))
    rows = [_estimate(value, low, high, field.metadata, digits) for value, low, high in zip(*columns, strict=True)]
    intervals = [f" [{low}, {high}]" if low and low != high else "" for _, low, high in rows]
    width = max(map(len, intervals), default=0)
    return [row[0] + interval.ljust(width) for row, interval in zip(rows, intervals, strict=True)]


def shown_columns(table: pa.Table) -> list[Shown]:
    names = set(table.column_names)
    bounds = {name + end for name in names if {f"{name}_low", f"{name}_high"} <= names for end in ("_low", "_high")}
    digits = int((table.schema.metadata or {}).get(b"digits", 5))
    shown = []
    for field in table.schema:
        if field.name in bounds:
            continue
        if f"{field.name}_low" in bounds:
            cells = _with_intervals(table, field, digits)
        else:
            role = field.metadata
            cells = [_plain(value, role, digits) for value in table.column(field.name).to_pylist()]
        numeric = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
        title = printable(field.name) + (" (%)" if field.metadata == SHARE else "")
        shown.append(Shown(title, cells, numeric, field.metadata == KEY))
    return shown
