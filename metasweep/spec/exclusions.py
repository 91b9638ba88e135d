"""`exclude`: combinations to leave out. A rule leaves out the runs that match all of its keys."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import unknown
from metasweep.models.base import Parameters
from metasweep.spec.document import Document, Where
from metasweep.spec.factors import Grid, comparable
from metasweep.spec.outline import listed
from metasweep.spec.validation import require, validate
from metasweep.spec.values import Span


@dataclass(frozen=True)
class Rule:
    where: Where
    wanted: dict[str, Span | list[Any]]
    defaults: dict[str, Any]  # for a level that does not set a name

    def _matches(self, name: str, value: Any) -> Any:
        wanted = self.wanted[name]
        if isinstance(wanted, Span):
            low, high = sorted((wanted.start, wanted.to))
            return isinstance(value, np.ndarray | int | float) and (low <= value) & (value <= high)
        if isinstance(value, np.ndarray):
            return np.isin(value, [item for item in wanted if isinstance(item, int | float)])
        return comparable(value) in map(comparable, wanted)

    def mask(self, grid: Grid) -> NDArray[np.bool_]:
        """True at the points that are left out. It broadcasts to the grid's shape."""
        mask = np.ones((1,) * len(grid.axes), dtype=bool)
        for name, wanted in self.wanted.items():
            if name in grid.labels:
                mask &= isinstance(wanted, list) and grid.labels[name] in map(str, wanted)
            elif name in grid.values or name not in grid.places:
                mask &= self._matches(name, grid.values.get(name, self.defaults.get(name)))
        for index, axis in enumerate(grid.axes):
            shape = [-1 if other == index else 1 for other in range(len(grid.axes))]
            for name in axis.keys() & self.wanted.keys():
                mask = mask & self._matches(name, axis[name]).reshape(shape)
        return mask


def read_rules(
    entries: list[tuple[Where, Any]], grids: list[Grid], model: type[Parameters], document: Document
) -> list[Rule]:
    names = list(dict.fromkeys(name for grid in grids for name in grid.places if name not in grid.drawn))
    defaults = {name: field.default for name, field in model.model_fields.items() if not field.is_required()}
    rules = []
    for where, entry in entries:
        require(isinstance(entry, dict) and entry, document, where, "a rule needs factors and their values")
        wanted: dict[str, Span | list[Any]] = {}
        for name, value in entry.items():
            require(name in names, document, (*where, name), unknown("factor", name, names))
            is_span = isinstance(value, dict) and "from" in value
            wanted[name] = validate(Span, value, document, (*where, name)) if is_span else listed(value)
        rules.append(Rule(where, wanted, defaults))
    return rules


def wholly_excluded(grid: Grid, rules: list[Rule], used: set[Where]) -> bool:
    covering = [rule.where for rule in rules if rule.mask(grid).all()]
    used.update(covering)
    return bool(covering)


def kept_points(grid: Grid, rules: list[Rule], used: set[Where]) -> NDArray[np.int32] | None:
    """The flat indices of the points that stay, or None for all. Rules that match are added to `used`."""
    kept = None
    for rule in rules:
        if (mask := rule.mask(grid)).any():
            used.add(rule.where)
            kept = np.ones(grid.shape, dtype=bool) if kept is None else kept
            kept &= ~mask
    return None if kept is None else np.arange(kept.size, dtype=np.int32)[kept.ravel()]
