"""A network as a table with a row for each link."""

import re
from dataclasses import replace

import numpy as np

from metasweep.errors import InputError
from metasweep.kernels.lanes import Array
from metasweep.space.landscapes.pairs import usual_columns
from metasweep.space.networks.listing import Listing, has_header, is_made_up
from metasweep.space.networks.setting import NetworkFile
from metasweep.tables import cells
from metasweep.tables.user_table import UserTable

# Headers in lower case, without punctuation.
_WEIGHT = r"(link|edge)?(weights?|strength)|w|v3|column3"
_NO_WEIGHT = r"(link|edge)?(id|no|nr|number|label|name)"


def _bare(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.lower())


def own_columns(table: UserTable) -> list[str]:
    """Without row numbers, or what a delimiter at the end of each line leaves."""
    names = [name for name in table.names if name != table.row_names]
    return names[:2] + [name for name in names[2:] if any(table.columns[name]) or not is_made_up(name)]


def usual_ends(table: UserTable) -> list[str] | None:
    """The columns whose headers say from and to."""
    sources, targets, _ = usual_columns(own_columns(table))
    return sources + targets if len(sources) == len(targets) == 1 else None


def _with_first_link(table: UserTable) -> UserTable:
    """A first link between named patches looks like a header. It is none if those names recur below it."""
    header = ["" if is_made_up(name) else name.removesuffix(" (2)") for name in table.names]
    body = list(table.columns.values())
    if table.row_names or not has_header(table) or not set(header[:2]) & {*body[0], *body[1]}:
        return table
    again = [row for row, pair in enumerate(zip(*body[:2], strict=True)) if list(pair) == header[:2]]
    if again and usual_ends(table):
        raise InputError(f"{table.place}, {table.where(again[:1])}: repeats the header")
    if any(name and not cells.is_number(name) and table.is_numeric(name) for name in header[2:] if name in table.names):
        return table
    columns = {f"column_{index + 1}": [header[index], *texts] for index, texts in enumerate(body)}
    return replace(table, columns=columns, lines=[table.lines[0] - 1, *table.lines])


def _looks_like_a_patch(table: UserTable, header: str) -> bool:
    """As site1 does above site3."""
    return re.sub(r"\d+", "0", header) == re.sub(r"\d+", "0", table.columns[header][0])


def _end_columns(table: UserTable, settings: NetworkFile) -> list[str]:
    if settings.source or settings.target:
        if not (settings.source and settings.target):
            raise InputError("name both the source and the target column, or neither")
        if table.find(settings.source) == table.find(settings.target):
            raise InputError(f"{table.place}: '{settings.source}' cannot be both the source and the target")
        return [table.find(settings.source), table.find(settings.target)]
    if (ends := usual_ends(table)) and not _looks_like_a_patch(table, ends[0]):
        return ends
    names = own_columns(table)
    if len(names) > 3 or any(re.fullmatch(f"{_WEIGHT}|{_NO_WEIGHT}", _bare(name)) for name in names[:2]):
        raise InputError(
            f"{table.place} is no square matrix, with {len(table):,} rows and {len(names):,} columns; if it is a table "
            f"of links, say which of {', '.join(names[:10])} hold their ends, with source: and target:"
        )
    is_header = settings.header_line or table.row_names or any(map(table.is_numeric, names)) or names[0] == "V1"
    if has_header(table) and not is_header:
        raise InputError(
            f"{table.place}: '{names[0]}' and '{names[1]}' could be the header or the first link; name those columns "
            "with source: and target:, or put the header from, to above the links"
        )
    return names[:2]


def _weight_column(table: UserTable, settings: NetworkFile, ends: list[str]) -> str | None:
    if settings.weight is not None:
        is_none = settings.weight.lower() == "none" and settings.weight not in table.names
        return None if is_none else table.find(settings.weight)
    others = [name for name in own_columns(table) if name not in ends]
    usual = [name for name in others if re.fullmatch(_WEIGHT, _bare(name))]
    if len(usual) == 1:
        return table.find(usual[0])
    # A distance or a year must not become a weight, and a weight must not be passed over.
    if doubtful := usual or [
        own for own in others if table.is_numeric(own) and not re.fullmatch(_NO_WEIGHT, _bare(own))
    ]:
        raise InputError(
            f"{table.place}: {' or '.join(map(repr, doubtful[:10]))} could be the links' weights; "
            "name their column with weight:, or give weight: none"
        )
    return None


def _labels(table: UserTable, column: str) -> list[str]:
    labels = table.labels(column)
    if None in labels:
        raise InputError(f"{table.place}, {table.where([labels.index(None)])}: '{column}' names no patch")
    return [label for label in labels if label]


def _weights(table: UserTable, column: str | None) -> Array:
    weights = table.numbers(column) if column else np.ones(len(table))
    if len(gaps := np.flatnonzero(np.isnan(weights))):
        raise InputError(f"{table.place}, {table.where(gaps)}: the weight ('{column}') is missing")
    return weights


def table_listing(table: UserTable, settings: NetworkFile) -> Listing:
    if len(own_columns(table)) < 2:
        raise InputError(f"{table.place} has one column, but a link needs two; if they are there, give delimiter:")
    if not (settings.source or settings.header_line):
        table = _with_first_link(table)
    ends = _end_columns(table, settings)
    weight = _weight_column(table, settings, ends)
    pairs = list(zip(*(_labels(table, column) for column in ends), strict=True))
    first_rows: dict[str, int] = {}
    for row, pair in enumerate(pairs):
        for label in pair:
            first_rows.setdefault(label, row)
    index = {label: number for number, label in enumerate(first_rows)}
    return Listing(
        table,
        labels=list(first_rows),
        label_rows=list(first_rows.values()),
        ends=np.array([(index[source], index[target]) for source, target in pairs]).T,
        weights=_weights(table, weight),
        rows=np.arange(len(table)),
        how=f"from '{ends[0]}' to '{ends[1]}', " + (f"with the weight '{weight}'" if weight else "each of weight 1"),
    )
