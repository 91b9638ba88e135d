"""`parameters` and `sweep` as a list of grids.

Float parameters stay whole arrays, so ten million runs are a handful of objects. Every other combination of values,
such as a kernel and a number of patches, is a grid of its own.
"""

import json
import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from metasweep.kernels import streams
from metasweep.models.base import Parameters
from metasweep.settings import Number, Settings, plain_name
from metasweep.spec import kinds, saltelli, space_filling
from metasweep.spec.document import Document, Where
from metasweep.spec.outline import listed
from metasweep.spec.validation import require, validate
from metasweep.spec.values import MOST_LEVELS, Floats, Range, Span, Uniform

MOST_GRIDS = 20_000
MOST_NAMES = 500
MOST_RUNS = 100_000_000


@dataclass(frozen=True)
class Grid:
    values: dict[str, Any] = field(default_factory=dict)  # the same throughout
    labels: dict[str, str] = field(default_factory=dict)  # the named level of each factor that has them
    axes: tuple[dict[str, Floats], ...] = ()  # crossed; the parameters of one axis vary together
    drawn: dict[str, Uniform] = field(default_factory=dict)  # afresh for every run
    places: dict[str, Where] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(next(iter(axis.values()))) for axis in self.axes)


class _Numbers(Settings):
    values: list[Number]


def comparable(value: Any) -> Any:
    """Equal for two spellings of one value."""
    if isinstance(value, str):
        return plain_name(value)
    if isinstance(value, dict):
        return tuple(sorted((key, comparable(item)) for key, item in value.items()))
    return tuple(map(comparable, value)) if isinstance(value, list) else value


class Expansion:
    def __init__(self, document: Document, model: type[Parameters], seed: int, rounded: bool = False) -> None:
        self._document, self._model, self._key = document, model, streams.mix(seed)
        self._rounded = rounded
        self._levels = 0
        self.factors: list[str] = []  # those directly under sweep, less any drawn per run or in a Saltelli design

    def grids(self, parameters: dict[str, Any], sweep: dict[str, Any]) -> list[Grid]:
        parts = [self._fixed(name, value) for name, value in parameters.items()]
        return self._crossed([*parts, self._sweep(sweep, ("sweep",))])

    def _fixed(self, name: str, value: Any) -> list[Grid]:
        where = "parameters", name
        if self._form(name, value) or (isinstance(value, list) and not kinds.takes_list(self._model, name)):
            single = len(value) == 1 if isinstance(value, list) else "uniform" in value and "count" not in value
            several = single or isinstance(self._document.lines.get(where), str)  # --set may sweep a parameter
            advice = "to try several, move it under sweep"
            if "habitat" in (known := self._model.names()) and name not in known:
                advice += "; for one in each patch, under habitat"
            require(several, self._document, where, f"takes one value here; {advice}")
            return self._factor(name, value, where, top=not single)
        return [Grid(values={name: value}, places={name: where})]

    def _sweep(self, factors: dict[str, Any], where: Where) -> list[Grid]:
        parts, top = [], where == ("sweep",)
        for name, value in factors.items():
            here = (*where, name)
            if name == "zip" or plain_name(name) in space_filling.KINDS:
                groups = enumerate(value) if isinstance(value, list) else [(None, value)]
                parts += [self._together(name, group, here if i is None else (*here, i), top) for i, group in groups]
            elif plain_name(name) == saltelli.KIND:
                alone = top and isinstance(value, dict) and value is saltelli.written_design(factors)
                problem = "a sweep takes one such design, with count and parameters, and not inside a level"
                require(alone, self._document, here, problem)
                parts.append(self._saltelli(validate(saltelli.Saltelli, value, self._document, here), here))
            else:
                parts.append(self._factor(name, value, here, top))
        return self._crossed(parts)

    def _crossed(self, parts: list[list[Grid]]) -> list[Grid]:
        require(len(parts) <= MOST_NAMES, self._document, (), f"a spec may have {MOST_NAMES} parameters and factors")
        self._check_grids(math.prod(map(len, parts)), ("sweep",))
        return reduce(
            lambda left, right: [self._join(a, b) for a in left for b in right], _singles_first(parts), [Grid()]
        )

    def _check_grids(self, count: int, where: Where) -> None:
        limit = f"a sweep may have {MOST_GRIDS:,} combinations of levels and values other than decimal numbers"
        require(count <= MOST_GRIDS, self._document, where, limit)

    def _join(self, a: Grid, b: Grid) -> Grid:
        for name in b.places.keys() & a.places.keys():
            fixed, swept = sorted((a.places[name], b.places[name]))
            problem = "both fixed and swept" if fixed[0] == "parameters" else "set twice"
            raise self._document.error(swept, f"'{name}' is {problem}; see also {self._document.place(fixed)}")
        return Grid(a.values | b.values, a.labels | b.labels, a.axes + b.axes, a.drawn | b.drawn, a.places | b.places)

    def _form(self, name: str, value: Any) -> type[Range] | type[Uniform] | None:
        if not isinstance(value, dict):
            return None
        # A variable may be called count or step.
        is_range = len(value.keys() & {"from", "to", "step", "count", "uniform"}) > 1
        is_drawn = name in self._model.numeric and isinstance(value.get("uniform"), list)
        if kinds.takes_mapping(self._model, name) and not (is_range or is_drawn):
            return None
        return Range if value.keys() & {"from", "to", "step"} or not any("uni" in key for key in value) else Uniform

    def _factor(self, name: str, value: Any, where: Where, top: bool) -> list[Grid]:
        if isinstance(value, dict) and "levels" in value:
            grids = self._named_levels(name, value, where)
        elif self._form(name, value) is Uniform and "count" not in value:
            draw = validate(Uniform, value, self._document, where)
            problem = "only a decimal parameter can be drawn for every run; give a count"
            require(kinds.is_float(self._model, name), self._document, where, problem)
            return [Grid(drawn={name: draw}, places={name: where})]
        else:
            grids = self._aligned({name: self._values(name, value, where)}, {name: where}, where)
        if top:
            self.factors.append(name)
        return grids

    def _named_levels(self, name: str, value: dict[str, Any], where: Where) -> list[Grid]:
        levels = value["levels"]
        require(len(value) == 1, self._document, where, "a factor with levels takes no other key")
        shape = "needs a name and settings for each level, such as low: {sigma: 1}"
        require(isinstance(levels, dict) and levels, self._document, (*where, "levels"), shape)
        collides = f"'{name}' is a parameter, whose column it would take; give the factor another name"
        require(name not in self._model.names(), self._document, where, collides)
        grids: list[Grid] = []
        for label, settings in levels.items():
            here = (*where, "levels", label)
            require(isinstance(settings, dict | None), self._document, here, shape)
            named = Grid(labels={name: label}, places={name: where})
            grids += [self._join(named, grid) for grid in self._sweep(settings or {}, here)]
            self._check_grids(len(grids), where)
        return grids

    def _count(self, count: int, where: Where) -> None:
        self._levels += count
        limit = f"the factors of a sweep may have {MOST_LEVELS:,} values in all"
        require(self._levels <= MOST_LEVELS, self._document, where, limit)

    def _values(self, name: str, value: Any, where: Where) -> Floats | list[Any]:
        is_float = kinds.is_float(self._model, name)
        if form := self._form(name, value):
            written = validate(form, value, self._document, where)
            self._count(written.size, where)
            self._check_grids(0 if is_float else written.size, where)
            numbers = written.values(streams.branch(self._key, name))
            return numbers if is_float else numbers.tolist()
        require(value is not None and value != [], self._document, where, "this factor is empty; give it values")
        self._count(len(values := listed(value)), where)
        other_forms = name in self._model.numeric and not all(type(own) in (int, float) for own in values)
        if is_float and None not in values and not other_forms:
            checked = validate(_Numbers, {"values": values}, self._document, lambda inner: where + inner[1:])
            return np.array(checked.values)
        return values

    def _together(self, kind: str, group: Any, where: Where, top: bool) -> list[Grid]:
        require(isinstance(group, dict) and group, self._document, where, "needs a mapping of factors to values")
        advice = None
        if kind == "zip":
            places = {name: (*where, name) for name in group}
            columns = {name: self._values(name, value, places[name]) for name, value in group.items()}
            lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
            equal = len(set(map(len, columns.values()))) == 1
            require(equal, self._document, where, f"factors that vary together need as many values each: {lengths}")
        else:
            design = validate(space_filling.SpaceFilling, group, self._document, where)
            self._count(design.count * len(design.parameters), where)
            places = {name: (*where, "parameters", name) for name in design.parameters}
            columns = {}
            for name, unit in design.unit_points(plain_name(kind), self._key).items():
                points = self._spread(name, design.parameters[name], unit, places[name])
                columns[name] = points if kinds.is_float(self._model, name) else points.tolist()
            if all(kinds.is_whole(self._model, name) for name in columns):
                advice = "its points repeat, as all its parameters are whole numbers; sweep lists of their values"
        self.factors += list(columns) * top
        return self._aligned(columns, places, where, advice)

    def _spread(self, name: str, span: Span, unit: Floats, where: Where) -> Floats:
        if not kinds.is_whole(self._model, name):
            return space_filling.stretch(span, unit)
        if self._rounded:
            return np.rint(space_filling.stretch(span, unit))
        self._check_whole(span, where)
        return space_filling.stretch_whole(span, unit)

    def _check_whole(self, span: Span, where: Where) -> None:
        problem = f"takes whole numbers, and there is none from {span.start:g} to {span.to:g}"
        require(space_filling.whole_numbers_in(span), self._document, where, problem)

    def _saltelli(self, design: saltelli.Saltelli, where: Where) -> list[Grid]:
        """A point that the design holds several times is run once. Points that differ only in floats share a grid."""
        self._count(design.size * len(design.parameters), where)
        places = {name: (*where, "parameters", name) for name in design.parameters}
        spans = [name for name in places if design.names(name) is None]
        whole = {name for name in spans if kinds.is_whole(self._model, name)}
        for name in whole:
            self._check_whole(design.parameters[name], places[name])
        floats = [name for name in spans if kinds.is_float(self._model, name)]
        others = [name for name in places if name not in floats]
        columns = design.columns(self._key, whole)
        points = np.unique(np.column_stack([columns[name].ravel() for name in [*others, *floats]]), axis=0)
        starts = np.flatnonzero(np.diff(points[:, : len(others)], axis=0).any(axis=1)) + 1
        self._check_grids(len(starts) + 1, where)
        grids = []
        for alike in np.split(points, starts):
            values = {}
            for name, value in zip(others, alike[0].tolist(), strict=False):
                values[name] = names[int(value)] if (names := design.names(name)) else value
            axis = dict(zip(floats, alike[:, len(others) :].T.copy(), strict=True))
            grids.append(Grid(values=values, axes=(axis,) if axis else (), places=places))
        return grids

    def _aligned(
        self, columns: dict[str, Any], places: dict[str, Where], where: Where, advice: str | None = None
    ) -> list[Grid]:
        """Columns of equal length, whose rows are the levels of one factor. The `advice` is for rows that repeat."""
        arrays = {name: values + 0.0 for name, values in columns.items() if isinstance(values, np.ndarray)}  # no −0
        if len(arrays) == len(columns):
            order = np.lexsort(list(arrays.values()))
            repeats = order[1:][np.all([np.diff(values[order]) == 0 for values in arrays.values()], axis=0)].tolist()
            # In order, so that the lanes of a vector hold similar runs with similar amounts of work.
            grids = [Grid(axes=({name: values[order] for name, values in arrays.items()},), places=places)]
        else:
            self._check_grids(len(next(iter(columns.values()))), where)
            rows = list(
                zip(*(arrays[name].tolist() if name in arrays else columns[name] for name in columns), strict=True)
            )
            first: dict[Any, int] = {}
            repeats = [
                index for index, row in enumerate(rows) if first.setdefault(comparable(list(row)), index) != index
            ]
            grids = [Grid(values=dict(zip(columns, row, strict=True)), places=places) for row in rows]
        if repeats and advice:
            raise self._document.error(where, advice)
        if repeats:
            shown = ", ".join(json.dumps(values[repeats[0]], ensure_ascii=False) for values in columns.values())
            raise self._document.error((*where, repeats[0]), f"the value {shown} is repeated; use replicates for that")
        return grids


def _singles_first(parts: list[list[Grid]]) -> list[list[Grid]]:
    """Parts with one grid first, which leaves the order of the product alone and joins them only once."""
    return sorted(parts, key=lambda part: len(part) > 1)
