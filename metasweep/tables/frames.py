"""Tables that are already in memory: pandas, polars and Arrow, a dictionary of columns, or one series.

Neither pandas nor polars is imported, so neither is needed.
"""

import datetime
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from metasweep.errors import InputError


@dataclass(frozen=True)
class Frame:
    columns: dict[str, list[Any]]  # an index comes first, and one without a name is under ""
    time: str | None = None  # the index, where it can only be the time


def _library(source: Any) -> str:
    """Also of a subclass, such as a GeoDataFrame."""
    names = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return next((name for name in ("pandas", "polars", "pyarrow") if name in names), "")


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    return value.to_timestamp() if hasattr(value, "to_timestamp") else value


def _pandas_values(values: Any) -> list[Any]:
    return [None if absent else _plain(value) for value, absent in zip(values.tolist(), values.isna(), strict=True)]


def _header(name: Any) -> str:
    return " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)


def _from_pandas(source: Any) -> Frame:
    is_series = source.ndim == 1
    if is_series:
        source = source.to_frame("value" if source.name is None else _header(source.name))
    headers = list(map(_header, source.columns))
    for name in headers:
        if headers.count(name) > 1:
            raise InputError(f"the table: more than one column is named '{name}'; rename one of them")
    columns, dated, index = dict[str, list[Any]](), [], source.index
    for level, name in enumerate(index.names):
        values = _pandas_values(index.get_level_values(level))
        is_dated = any(isinstance(value, datetime.date) for value in values[:100])
        if name is None and values == list(range(len(values))):
            continue
        # A series' numbers are its times. A frame's may only be the places that its rows had before a filter.
        is_time = is_dated or (is_series and index.nlevels == 1 and index.dtype.kind in "iufm")
        if name is not None:
            name = _header(name)
        elif is_time:
            name = "date" if is_dated else "time"
            if name in headers:
                name += "_index"
        else:
            name = f"level_{level}" if index.nlevels > 1 else ""
        if name not in headers:
            columns[name] = values
        if is_time:
            dated.append(name)
    columns |= {name: _pandas_values(source.iloc[:, place]) for place, name in enumerate(headers)}
    return Frame(columns, dated[0] if len(dated) == 1 else None)


def as_frame(source: Any) -> Frame:
    library = _library(source)
    if library == "pandas" and hasattr(source, "index"):
        return _from_pandas(source)
    if library == "polars":
        source = source.collect() if hasattr(source, "collect") else source
        source = source.to_frame(source.name or "value") if hasattr(source, "to_frame") else source
        return Frame({column.name: list(map(_plain, column.to_list())) for column in source.get_columns()})
    if hasattr(source, "to_pydict"):
        return Frame(source.to_pydict())
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        return Frame({name: source[name].tolist() for name in fields})
    if getattr(source, "ndim", 1) == 2:
        return Frame({f"column_{place}": column.tolist() for place, column in enumerate(source.T, 1)})
    if hasattr(source, "keys"):
        return Frame({name: source[name] for name in source.keys()})  # noqa: SIM118  (not always a mapping)
    return Frame({"value": source.to_pylist() if library == "pyarrow" else source})


def _narrow(kind: pa.DataType) -> pa.DataType:
    """As a folder's rows have it."""
    if pa.types.is_dictionary(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return _narrow(kind.value_type) if pa.types.is_dictionary(kind) else pa.string()
    return pa.list_(pa.float64()) if pa.types.is_large_list(kind) else kind


def sweep_rows(source: Any, needed: set[str]) -> pa.Table | None:
    """A data frame that has the `needed` columns, in Arrow's types, so that it keeps its lists. Else None."""
    library = _library(source)
    source = source.collect() if library == "polars" and hasattr(source, "collect") else source
    if library not in ("pandas", "polars") or not hasattr(source, "columns"):
        return None
    if library == "pandas":
        named = [name for name in source.index.names if name is not None and name not in source.columns]
        source = source.reset_index(named) if named else source
    if not needed <= set(source.columns):
        return None
    try:
        table = source.to_arrow() if library == "polars" else pa.Table.from_pandas(source, preserve_index=False)
        return table.cast(pa.schema({field.name: _narrow(field.type) for field in table.schema}))
    except (pa.ArrowException, ValueError):  # columns of mixed types, which the reader of tables can explain
        return None
