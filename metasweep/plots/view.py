"""What to draw: the user's choices, completed from the design."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data, is_number
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.plots.canvas import MARKERS, colours, literal
from metasweep.settings import Number, Settings
from metasweep.store.results import Results
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable

# A column with more values than this gets an axis, and is otherwise averaged over.
FEW = 8


class Choices(Settings):
    response: str | list[str] | None = None
    x: str | None = None
    y: str | None = None
    colour: str | list[str] | None = None
    panel: str | list[str] | None = None
    run: str | None = None
    of: Number | None = None
    start: Number | None = None
    end: Number | None = None
    log: Literal["x", "y", "xy"] | None = None


@dataclass
class View:
    results: Results
    data: Data
    choices: Choices

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The number of values of each swept column that varies."""
        counts = {name: Groups(self.data, [name]).count for name in self.results.manifest["swept"]}
        return {name: count for name, count in counts.items() if count > 1}

    def numeric(self) -> list[str]:
        """The one with the most values first. One that only follows a factor's few levels is left to that factor."""
        own = (name for name, size in self.sizes.items() if size > FEW or name in self.data.factors)
        return sorted((name for name in own if is_number(self.data.kind(name))), key=lambda name: -self.sizes[name])

    @property
    def overlaid(self) -> bool:
        """Whether colours tell the responses apart."""
        return self.choices.colour == "response" and "response" not in self.data.names

    def _colour(self) -> list[str]:
        return [] if self.overlaid else self.data.pick(self.choices.colour, [])

    def x(self) -> str | None:
        if self.choices.x:
            return self.data.find(self.choices.x)
        taken = self._colour() + self.data.pick(self.choices.panel, [])
        return next((name for name in [*self.numeric(), *self.sizes] if name not in taken), None)

    def responses(self) -> list[str]:
        if not (names := self.data.pick(self.choices.response, self.data.responses[:2])):
            raise InputError(f"{self.data.place} has no default response; name one with --response")
        return names

    def response(self) -> str | None:
        """For a figure that has its own default."""
        return next(iter(self.data.pick(self.choices.response, [])), None)

    def independent(self, taken: list[str]) -> list[str]:
        """The factors with few values that say something beyond `taken`, and beyond each other."""
        found: list[str] = []
        for name in dict.fromkeys([*self.data.factors, *self.results.manifest["swept"]]):
            if 1 < self.sizes.get(name, 0) <= FEW:
                others = [own for own in taken if own not in self.results.manifest["drawn"]] + found
                if Groups(self.data, [*others, name]).count > Groups(self.data, others).count and name not in taken:
                    found.append(name)
        return found

    def split(self, axes: list[str], coloured: bool = True) -> tuple[list[str], list[str]]:
        """The columns that colours tell apart, and those that panels do."""
        colour, panel = self._colour(), self.data.pick(self.choices.panel, [])
        free = self.independent([*axes, *colour, *panel])
        if coloured and self.choices.colour is None and free:
            colour = [free.pop(0)]
        while self.choices.panel is None and free and Groups(self.data, [*panel, free[0]]).count <= 12:
            panel.append(free.pop(0))
        return colour if coloured else [], panel


def pieces(table: pa.Table, names: list[str], with_names: bool = True) -> Iterator[tuple[str, pa.Table]]:
    """The table's rows by group, each with a title."""
    if not len(table):
        return
    groups = Groups(Data(table, ""), names)
    for index, rows in enumerate(groups.members(np.arange(len(table)))):
        values: Any = (readable(keys[index].as_py(), 12) or "none" for keys in groups.keys.values())
        yield groups.label(index) if with_names else ", ".join(values), table.take(rows)


def floats(table: pa.Table, name: str) -> Any:
    return to_numpy(table.column(name)).astype(float)


def titles(table: pa.Table, names: list[str]) -> list[str]:
    return [title for title, _ in pieces(table, names, with_names=False)]


def line_styles(names: list[str]) -> dict[str, dict[str, Any]]:
    return {
        name: {"color": own, "marker": MARKERS[index % len(MARKERS)], "label": literal(name)}
        for index, (name, own) in enumerate(zip(names, colours(len(names)), strict=True))
    }
