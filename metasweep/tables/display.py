"""A table as people read it: rounded numbers, shares as percentages, and each interval beside its estimate."""

import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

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


def shown_columns(table: pa.Table) -> list[Shown]:
    names = set(table.column_names)
    bounds = {name + end for name in names if {f"{name}_low", f"{name}_high"} <= names for end in ("_low", "_high")}
    digits = int((table.schema.metadata or {}).get(b"digits", 5))
    shown = []
    for field in table.schema:
        if field.name in bounds:
            continue

        def texts(name: str, role: Any = field.metadata) -> list[str]:
            values = table.column(name).to_pylist()
            if role == SHARE:
                return ["" if own is None else "<0.01" if 0 < own < 5e-5 else f"{100 * own:.2f}" for own in values]
            return [readable(value, 12 if role == KEY else digits) for value in values]

        cells = texts(field.name)
        if f"{field.name}_low" in bounds:
            low, high = texts(f"{field.name}_low"), texts(f"{field.name}_high")
            intervals = [f" [{a}, {b}]" if a and a != b else "" for a, b in zip(low, high, strict=True)]
            width = max(map(len, intervals), default=0)
            cells = [cell + interval.ljust(width) for cell, interval in zip(cells, intervals, strict=True)]
        numeric = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
        title = printable(field.name) + (" (%)" if field.metadata == SHARE else "")
        shown.append(Shown(title, cells, numeric, field.metadata == KEY))
    return shown
