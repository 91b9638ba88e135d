"""Each grid checked against the model and the measures, before anything runs."""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import InputError, unknown
from metasweep.formulas.parsing import parse
from metasweep.formulas.trees import leaves, operations
from metasweep.measures.base import Measure
from metasweep.models.base import MEMORY_LIMIT, Model, Parameters
from metasweep.settings import SettingError
from metasweep.spec.document import Document, Where
from metasweep.spec.factors import Grid
from metasweep.spec.outline import Outline
from metasweep.spec.suggestions import dotted_keys, nearest_key
from metasweep.spec.validation import require, validate

_SIGNALS = {
    "series": "a series of abundances in generations",
    "tangents": "a model whose equations are known",
    "linearization": "known equations on one patch or a periodic lattice",
}


@dataclass(frozen=True)
class Cell:
    """A valid grid."""

    grid: Grid
    extremes: tuple[Parameters, ...]  # with the smallest value of all that varies in it, if any does; and the largest
    seconds: float | None  # a rough time for one run
    memory: float
    kept: NDArray[np.int32] | None = None  # the points that no rule excludes; None for all

    @property
    def parameters(self) -> Parameters:
        return self.extremes[-1]

    @property
    def points(self) -> int:
        return math.prod(self.grid.shape) if self.kept is None else len(self.kept)

    @property
    def varying(self) -> list[str]:
        return [*(name for axis in self.grid.axes for name in axis), *self.grid.drawn]


def _names_in(measures: Mapping[str, Measure]) -> set[str]:
    """A function is named with its bracket."""
    trees = [parse(text).tree for measure in measures.values() for text in measure.needs().formulas]
    return {name for tree in trees for name in [*leaves(tree), *(f"{own}(" for own in operations(tree))]}


class Checker:
    def __init__(self, document: Document, model: Model, measures: Mapping[str, Measure]) -> None:
        self._document, self._model, self._measures = document, model, measures
        self._context: dict[Any, Any] = {"folder": document.folder, "measured": _names_in(measures)}
        self._names = model.parameters.names()
        self._warnings: dict[str, None] = {}

    def cell(self, grid: Grid) -> Cell:
        ranges = {name: (values.min(), values.max()) for axis in grid.axes for name, values in axis.items()}
        ranges |= {name: draw.uniform for name, draw in grid.drawn.items()}
        # A float's limits form an interval, so its two extremes stand for all its values.
        extremes = []
        for end in (0, 1) if ranges else (1,):
            parameters = self._parameters(grid, {name: float(ends[end]) for name, ends in ranges.items()})
            extremes.append(parameters)
            self._warnings.update(dict.fromkeys(parameters.warnings()))
            self._check_measures(parameters)
        memory = self._model.memory(parameters, self._measures)
        if (needed := memory * self._model.lanes()) > MEMORY_LIMIT:
            limit = (
                f"one run would need about {needed / 2**30:,.1f} GB of memory, and the limit is {MEMORY_LIMIT >> 30} GB"
            )
            raise self._document.error(("parameters",), f"{limit}; use fewer patches or generations")
        return Cell(grid, tuple(extremes), self._model.seconds(parameters, self._measures), memory)

    def _check_measures(self, parameters: Parameters) -> None:
        subject = self._model.subject_with_scope(parameters)
        for name, measure in self._measures.items():
            unsupported = f"this measure needs {_SIGNALS.get(measure.signal, measure.signal)}, which these runs are not"
            unsupported = subject.refusals.get(measure.signal, unsupported)
            require(measure.signal in subject.signals, self._document, ("measures", name), unsupported)
            try:
                measure.check(subject)
            except SettingError as error:
                raise self._document.error(("measures", name, *error.keys), str(error)) from None

    def _parameters(self, grid: Grid, varying: dict[str, float]) -> Parameters:
        given = grid.values | varying
        values: dict[str, Any] = {name: value for name, value in given.items() if "." not in name}
        for name in [name for name in given if "." in name]:
            outer, inner = name.split(".", 1)
            if outer not in self._names:
                raise self._unknown(name, grid)
            values[outer] = self._with_key(values.get(outer, {}), outer, inner, given[name], grid.places[name])

        def locate(where: Where) -> Where:
            if (dotted := ".".join(map(str, where[:2]))) in grid.places:
                return grid.places[dotted] + where[2:]
            return (
                grid.places[str(where[0])] + where[1:] if where and where[0] in grid.places else ("parameters", *where)
            )

        try:
            parameters = validate(self._model.parameters, values, self._document, locate, self._context)
            self._model.check(parameters)
        except SettingError as error:
            raise self._document.error(locate(error.keys), str(error)) from None
        except InputError:
            # Where a formula may name anything, a misspelt key shows only as another one missing.
            words = {*re.findall(r"\w+", str(list(values.values()))), *self._context["measured"]}
            closed = self._model.parameters.model_config.get("extra") == "forbid"
            for name in values:
                if name not in self._names and (closed or name not in words):
                    missing = [own.lower() for own in self._names if own not in values]
                    constant = not closed and isinstance(values[name], int | float)
                    if not constant or difflib.get_close_matches(name.lower(), missing, cutoff=0.8):
                        raise self._unknown(name, grid) from None
            raise
        return parameters

    def _with_key(self, mapping: Any, name: str, path: str, value: Any, where: Where) -> dict[str, Any]:
        key, _, rest = path.partition(".")
        require(isinstance(mapping, dict), self._document, where, f"needs a mapping '{name}'")
        require(rest or key not in mapping, self._document, where, "is both fixed and swept")
        return {**mapping, key: self._with_key(mapping.get(key, {}), key, rest, value, where) if rest else value}

    def _unknown(self, name: str, grid: Grid) -> InputError:
        """A name that is no parameter may be, or be near to, a key that belongs elsewhere."""
        where, data = grid.places[name], self._document.data
        settings = [f"{own}.{key}" for own, measure in self._measures.items() for key in type(measure).model_fields]
        homes = dict.fromkeys(Outline.model_fields, "at the top level of the spec")
        homes |= dict.fromkeys(["analysis.factors", "analysis.responses"], "under analysis")
        homes |= dict.fromkeys([*self._measures, *settings], "under measures")
        written = [key for key in [*grid.labels, *dotted_keys(data.get("parameters"))] if key != name]
        flag = self._document.flag(where)
        if flag:
            written += [key for key in dotted_keys(data.get("sweep")) if key != name]
        meant = nearest_key(name, [*self._names, *written, *homes])
        if meant is None:
            message = unknown("parameter", name, self._names)
        else:
            home = f", {homes[meant]}" if meant in homes and meant not in self._names and not flag else ""
            message = f"unknown parameter '{name[:80]}'. Did you mean '{meant}'{home}?"
        # The name is at fault, so there is no advice on its value.
        return InputError(f"{self._document.place(where)}: {message}")

    def warnings(self, cells: list[Cell]) -> list[str]:
        """Also refuses what no run uses, unless it is a fixed value that another growth law or kernel would."""
        used = {name for cell in cells for name in cell.grid.places.keys() - cell.parameters.unused()}
        for cell in cells:
            for name in cell.grid.places.keys() - used:
                where = cell.grid.places[name]
                if name not in self._names:
                    if not cell.parameters.warns_of_unused or where[0] != "parameters" or self._document.flag(where):
                        raise self._unknown(name, cell.grid)
                    hint = "".join(re.findall(r" Did you mean.*", str(self._unknown(name, cell.grid))))
                    self._warnings[f"{self._document.place(where)}: no formula uses this constant.{hint}"] = None
                    continue
                require(where[0] == "parameters", self._document, where, "is swept, but has no effect on these runs")
                self._warnings[f"{self._document.place(where)}: has no effect on these runs"] = None
            for name in cell.parameters.unused() & used:
                if cell.grid.places.get(name, ("",))[0] == "sweep":
                    advice = "does not apply to every run, so some rows repeat a run; sweep it inside a named level"
                    self._warnings[f"{self._document.place(cell.grid.places[name])}: {advice}"] = None
        found = list(self._warnings)
        return found if len(found) <= 6 else [*found[:5], f"and {len(found) - 5} more warnings like these"]


def value_of(parameters: Parameters, name: str) -> Any:
    """A parameter as validated, in JSON's types. A dotted name leads into a mapping."""
    outer, _, inner = name.partition(".")
    value: Any = (parameters.model_extra or {}).get(outer, getattr(parameters, outer, None))
    for key in inner.split(".") if inner else ():
        value = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
    return _as_json(value)


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(own) for key, own in value.items()}
    return value.model_dump(mode="json", exclude_defaults=True) if hasattr(value, "model_dump") else value
