"""What a stored state lists: which variables, on which patches, and whether those are interchangeable."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.formulas.scope import PLACES
from metasweep.formulas.trees import Tree, all_parts
from metasweep.measures import MEASURES
from metasweep.models.equations.forms import UniformStart
from metasweep.models.equations.parameters import EquationParameters
from metasweep.spec.columns import as_text, constant_value
from metasweep.spec.spec import Spec, build_spec
from metasweep.store.description import stored_document
from metasweep.store.results import Results

log = logging.getLogger(__name__)

_NO_SPEC = "these rows come without their spec, which alone tells whether the patches are alike"


@dataclass(frozen=True)
class Layout:
    variables: tuple[str, ...]  # one after another in a state; a lone abundance is ""
    shape: tuple[int, int] | None  # (1, n) for a chain, and None for a network or a landscape
    periodic: bool = False
    asymmetry: str = ""  # why the mirror image of an attractor need not be one
    drawn: str = ""  # the part of the system that differs between runs


def _asymmetry(parameters: EquationParameters) -> str:
    parts = parameters.reading.equations.parts
    if parameters.network is not None or parameters.landscape is not None:
        return "a network or a landscape has no mirror images, turns or shifts"
    if parameters.habitat:
        return f"the patches differ in their habitat ({', '.join(parameters.habitat)})"
    if any(own in PLACES.values() or (isinstance(own, tuple) and own[0] == "at") for own in parts):
        return "the equations tell the patches apart"
    return ""


def _drawn(parameters: EquationParameters) -> str:
    if parameters.space.drawn:
        return "network" if parameters.network is not None else "landscape"
    reading = parameters.reading
    formulas: list[Tree] = [own for own in reading.habitat.values() if isinstance(own, tuple | str)]
    ranges = [own.uniform for own in reading.habitat.values() if isinstance(own, UniformStart)]
    draws = any(isinstance(own, tuple) and own[0] == "draw" for own in all_parts(formulas, reading.scope.terms))
    return "habitat" if draws or any(low != high for low, high in ranges) else ""


def _of_equations(parameters: EquationParameters) -> Layout:
    space = parameters.space
    shape = space.shape if space.given else (1, 1)
    periodic = parameters.boundary == "periodic"
    return Layout(tuple(parameters.equations), shape, periodic, _asymmetry(parameters), _drawn(parameters))


def _spec_of_equations(folder: Path) -> Spec | None:
    """None for a model whose columns say all that there is to know."""
    results = Results(folder, quiet=True)
    written = results.manifest["spec"]
    if written["model"] not in ("map", "ode"):
        return None
    # A plug-in's measure need not be loaded to count attractors.
    measures = {name: own for name, own in written["measures"].items() if own["type"] in MEASURES.names()}
    without = written | {"measures": measures, "analysis": {}}
    return build_spec(stored_document(results.folder, results.manifest | {"spec": without}))


class _Cells(NamedTuple):
    names: list[str]  # the columns that tell a spec's layouts apart
    layouts: dict[tuple[Any, ...], Layout]  # by their values


def _cells_of(spec: Spec) -> _Cells:
    layouts = [_of_equations(cell.parameters) for cell in spec.cells]  # type: ignore[arg-type]
    varying = {name for cell in spec.cells for name in cell.varying}
    names = [name for name in spec.swept if name not in varying] if len(set(layouts)) > 1 else []

    def value(cell: Any, name: str) -> Any:
        own = constant_value(cell, name, spec.swept)
        return as_text(own) if spec.design[name] == "string" else own

    keys = (tuple(value(cell, name) for name in names) for cell in spec.cells)
    return _Cells(names, dict(zip(keys, layouts, strict=True)))


class Layouts:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._columns: dict[str, pa.ChunkedArray] = {}
        self._warned: set[str] = set()
        # By source, for each spec that can be read. None stands for a model whose columns say it all.
        self._cells: dict[str, _Cells | None] = {}
        for source, folder in data.folders.items():
            try:
                spec = _spec_of_equations(folder)
                self._cells[source] = _cells_of(spec) if spec else None
            except InputError as error:
                log.info(f"only the columns tell what a state lists, since the spec cannot be read: {error}")
        names = [name for own in self._cells.values() if own for name in own.names]
        self._names = list(dict.fromkeys(["source", *names] if len(data.folders) > 1 else names))
        for name in self._names:
            if name not in data.names:
                raise InputError(f"{data.place}: the table needs its column {name} to tell what a state lists")

    def _value(self, name: str, row: int) -> Any:
        if name not in self._data.names:
            return None
        if name not in self._columns:
            self._columns[name] = self._data.column(name)
        return self._columns[name][row].as_py()

    def source(self, row: int) -> str:
        folders = self._data.folders
        return str(self._value("source", row)) if len(folders) > 1 else next(iter(folders), "")

    def _from_columns(self, row: int, length: int) -> Layout:
        rows, columns, patches = (self._value(name, row) for name in ("rows", "columns", "patches"))
        is_grid = isinstance(rows, int) and rows > 0 and length % rows == 0
        size = (rows * columns if isinstance(columns, int) else length) if is_grid else patches
        size = size if isinstance(size, int) and size > 0 and length % size == 0 else length
        count = length // size
        variables = tuple(f"variable {number + 1}" for number in range(count)) if count > 1 else ("",)
        shape = (rows, size // rows) if is_grid else (1, size)
        layout = Layout(variables, shape, self._value("boundary", row) == "periodic")
        # No other built-in model has several variables, or this parameter.
        is_map = count > 1 or "individuals" in self._data.names
        return replace(layout, asymmetry=_NO_SPEC) if is_map and self.source(row) not in self._cells else layout

    def of(self, row: int, length: int) -> Layout:
        """Of the state in this row, which has `length` numbers."""
        if (cells := self._cells.get(self.source(row))) is None:
            return self._from_columns(row, length)
        found = cells.layouts.get(tuple(self._value(name, row) for name in cells.names))
        return found or replace(self._from_columns(row, length), asymmetry=_NO_SPEC)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning(text)

    @cached_property
    def _kinds(self) -> Any:
        return Groups(self._data, self._names).codes

    def shared(self, rows: Any, length: int, symmetric: bool) -> Layout:
        """Of runs whose states are to be compared, if they can be."""
        place = self._data.place
        found = [self.of(row, length) for row in rows[np.unique(self._kinds[rows], return_index=True)[1]].tolist()]
        if len({own.variables for own in found}) > 1:
            raise InputError(f"{place}: a group mixes runs with different variables; tell them apart with --by")
        for own in found:
            if symmetric and own.asymmetry:
                raise InputError(f"{place}: --symmetric does not apply, since {own.asymmetry}")
            if own.drawn and len(rows) > 1:
                self._warn(
                    f"each replicate draws its own {own.drawn}, so the count is of the states of many systems, "
                    "and not of one system's attractors"
                )
        if symmetric and len({(own.shape, own.periodic) for own in found}) > 1:
            raise InputError(f"{place}: a group mixes lattices with different symmetries; tell them apart with --by")
        if symmetric and not self._cells and "boundary" not in self._data.names:
            self._warn(f"--symmetric takes the patches for an even chain: {_NO_SPEC}")
        return found[0]
