"""The columns of a sweep's rows. They are fixed before the first run, since Arrow takes them from the first file."""

import json
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from metasweep.measures.base import Measure, end_runs_early
from metasweep.measures.rows import CONCLUSIVE
from metasweep.models.base import Model
from metasweep.spec.cells import Cell, value_of
from metasweep.spec.document import Document, Where
from metasweep.spec.validation import require
from metasweep.tables.arrays import SCALAR_TYPES

# Every row has the first five, and summaries have the rest.
RESERVED = ("run_id", "replicate", "class", "status", "message", "runs", "extinct", "diverged", "failed")


def as_text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def swept_names(cells: list[Cell], factors: list[str]) -> list[str]:
    """The factors, then whatever their levels set."""
    inner = (name for cell in cells for name, where in cell.grid.places.items() if where[0] == "sweep")
    return list(dict.fromkeys([*factors, *inner]))


def constant_value(cell: Cell, name: str, swept: list[str]) -> Any:
    """What a column holds throughout a cell in which it does not vary."""
    if name in cell.grid.labels:
        return cell.grid.labels[name]
    return None if name in cell.parameters.unused() and name not in swept else value_of(cell.parameters, name)


def check_distinct(cells: list[Cell], swept: list[str], document: Document) -> None:
    """Two spellings of one value, such as a mapping with and without a default, show only once validated."""
    seen: dict[tuple[str | None, ...], Cell] = {}
    for cell in cells:
        values = tuple(as_text(constant_value(cell, name, swept)) for name in swept if name not in cell.varying)
        other = seen.setdefault(values, cell).grid
        for name in (name for name, value in cell.grid.values.items() if other.values.get(name) != value):
            raise document.error(cell.grid.places[name], "two of its values mean the same; use replicates for that")


def design_types(cells: list[Cell], swept: list[str]) -> dict[str, pa.DataType]:
    """Every swept name and every scalar parameter. A factor of lists, mappings or mixed values is JSON text."""
    kinds: dict[str, set[type]] = {name: set() for name in swept}
    for cell in cells:
        for name in dict.fromkeys([*swept, *cell.grid.places, *type(cell.parameters).model_fields]):
            if (value := constant_value(cell, name, swept)) is not None:
                kinds.setdefault(name, set()).add(type(value))
    scalar = {
        name: SCALAR_TYPES[next(iter(own))]
        for name, own in kinds.items()
        if len(own) == 1 and own <= SCALAR_TYPES.keys()
    }
    return {name: scalar.get(name, pa.string()) for name in kinds if name in scalar or name in swept}


def row_schema(
    design: dict[str, pa.DataType], cells: list[Cell], model: Model, measures: Mapping[str, Measure], document: Document
) -> pa.Schema:
    own = {name: kind for cell in cells for name, kind in model.columns(cell.parameters).items()}
    places = {name: where for cell in cells for name, where in cell.grid.places.items()}
    taken = dict.fromkeys([*RESERVED, *own])
    types: dict[str, pa.DataType] = {}

    def add(name: str, kind: pa.DataType, where: Where) -> None:
        require(name.strip() and "," not in name, document, where, "a name must not be empty or hold a comma")
        require(name not in taken, document, where, f"'{name}' collides with a column of that name; choose another")
        taken[name], types[name] = None, kind

    for name, kind in design.items():
        add(name, kind, places.get(name, ("parameters", name)))
    for name, measure in measures.items():
        for suffix, kind in measure.columns().items():
            add(name + suffix, kind, ("measures", name))
    # A spec of release 1.0.0 may have taken the name.
    if model.continues and end_runs_early(measures.values()) and CONCLUSIVE not in taken:
        own[CONCLUSIVE] = pa.bool_()
    classes = {"class": pa.string()} if any(measure.classifies for measure in measures.values()) else {}
    outcome = {"status": pa.string(), "message": pa.string()}
    return pa.schema({"run_id": pa.string(), "replicate": pa.int64()} | types | own | classes | outcome)
