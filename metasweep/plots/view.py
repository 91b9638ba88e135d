"""What to draw: the user's choices, completed from the design."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data, is_number
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.measures.places import PlaceSetting
from metasweep.plots.canvas import MARKERS, MOST_COLOURS, MOST_PANELS, Page, colours
from metasweep.plots.look import Look
from metasweep.settings import Number, Positive, Settings
from metasweep.store.results import Results
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable

log = logging.getLogger(__name__)

# A column with more values than this gets an axis, and is otherwise averaged over.
FEW = 8


class Choices(Settings):
    response: str | list[str] | None = None
    x: str | None = None
    y: str | None = None
    colour: str | list[str] | None = None
    panel: str | list[str] | None = None
    censored: str | None = None
    event: str | None = None
    critical: Number | None = None
    run: str | None = None
    of: PlaceSetting | None = None
    at: list[Positive] | None = None
    start: Number | None = None
    end: Number | None = None
    log: Literal["x", "y", "xy", "none"] | None = None

    def logarithmic(self, default: str = "") -> str:
        """The letters of the axes that are."""
        return "" if self.log == "none" else self.log or default


@dataclass
class View:
    data: Data
    choices: Choices = field(default_factory=Choices)
    look: Look = field(default_factory=Look)

    @cached_property
    def results(self) -> dict[str, Results]:
        """The folders behind the rows, by their source. Only replays and the measures' settings need them."""
        return {source: Results(path, quiet=True) for source, path in self.data.folders.items()}

    @cached_property
    def measures(self) -> dict[str, dict[str, Any]]:
        """Each measure's settings, from the first folder that has it."""
        specs = [results.manifest["spec"] for results in self.results.values()]
        found: dict[str, dict[str, Any]] = {}
        for spec in specs:
            found |= {name: own for name, own in spec["measures"].items() if name not in found}
        return found

    @property
    def rows(self) -> str:
        """What the reader calls them."""
        return "runs" if self.data.is_sweep or self.data.folders else "rows"

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The number of values of each factor and swept column that varies."""
        declared = self.data.declared
        # A sweep's rows in a frame have lost their spec, but their parameters are known by name.
        swept = [*declared.course, *declared.horizons] if declared.swept is None else declared.swept
        names = self.data.pick(None, list(dict.fromkeys([*self.data.factors, *swept])))
        counts = {name: self._count([name]) for name in names}
        return {name: count for name, count in counts.items() if count > 1}

    @cached_property
    def _drawn(self) -> list[str]:
        """Columns with a value of their own in nearly every run, from which every other column seems to follow."""
        factors = [name for name in self.data.factors if name in self.sizes]
        many = (name for name, size in self.sizes.items() if size > max(FEW, len(self.data) / 2))
        return [name for name in many if self._count([*factors, name]) > self._count(factors)]

    def _count(self, names: list[str]) -> int:
        return Groups(self.data, names).count

    def numeric(self) -> list[str]:
        """The one with the most values first. One that only follows a factor's few levels is left to that factor."""
        own = (name for name, size in self.sizes.items() if size > FEW or name in self.data.factors)
        return sorted((name for name in own if is_number(self.data.kind(name))), key=lambda name: -self.sizes[name])

    @property
    def overlaid(self) -> bool:
        """Whether colours tell the responses apart."""
        if self.choices.colour is None:
            return len(self._chosen) == 1 and self.data.is_text(self._chosen[0])
        return self.choices.colour == "response" and "response" not in self.data.names

    @cached_property
    def _chosen(self) -> list[str]:
        """By default, the labels of a text have the figure to themselves."""
        first = self.data.pick(None, self.data.responses[:2])
        return self.data.pick(self.choices.response, [name for name in first if self.data.is_text(name)][:1] or first)

    def _colour(self) -> list[str]:
        return [] if self.overlaid else self.data.pick(self.choices.colour, [])

    def x(self) -> str | None:
        if self.choices.x:
            return self.data.find(self.choices.x)
        taken = self._colour() + self.data.pick(self.choices.panel, [])
        return next((name for name in [*self.numeric(), *self.sizes] if name not in taken), None)

    def responses(self) -> list[str]:
        if not self._chosen:
            raise InputError(f"{self.data.place} has no default response; name one with --response")
        return self.data.as_shares(self._chosen)

    def response(self) -> str | None:
        """For a figure that has its own default."""
        return next(iter(self.data.pick(self.choices.response, [])), None)

    def independent(self, taken: list[str], most: float = FEW) -> list[str]:
        """The columns with at most `most` values that say something beyond `taken`, and beyond each other."""
        found: list[str] = []
        known = [name for name in taken if name not in self._drawn]
        for name, size in self.sizes.items():
            others = [*known, *found]
            if size <= most and name not in taken and self._count([*others, name]) > self._count(others):
                found.append(name)
        return found

    def split(self, axes: list[str], coloured: bool = True, apart: bool = False) -> tuple[list[str], list[str]]:
        """The columns that colours tell apart, and those that panels do.

        `apart` takes as many colours and panels as there are, for what means little once settings are pooled.
        """
        colour, panel = self._colour(), self.data.pick(self.choices.panel, [])
        free = self.independent([*axes, *colour, *panel], MOST_COLOURS if apart else FEW)
        free = [name for name in free if name not in self._drawn]
        if coloured and self.choices.colour is None and free:
            colour = [next((name for name in free if self.sizes[name] > FEW), free[0])]
            free.remove(colour[0])
        most = MOST_PANELS if apart else MOST_PANELS // 2
        while self.choices.panel is None and free and self._count([*panel, free[0]]) <= most:
            panel.append(free.pop(0))
        return colour if coloured else [], panel

    def note_pooled(self, page: Page, shown: list[str], warn: bool = False) -> None:
        """Say on the figure which settings its colours, panels and axes do not tell apart."""
        if pooled := self.independent(shown, np.inf):
            listed = " and ".join(f"{self.sizes[name]:,} values of {page.name(name)}" for name in pooled)
            page.note(f"Pooled over {listed}.")
            if warn and not set(pooled) <= set(self._drawn):
                log.warning(f"the figure pools {listed}; --where, --bin, --colour or --panel tells them apart")


def pieces(table: pa.Table, names: list[str], page: Page | None = None) -> Iterator[tuple[str, pa.Table]]:
    """The table's rows by group, each with its values, and for a `page` with their columns' labels too."""
    if not len(table):
        return
    groups = Groups(Data(table, ""), names)
    for index, rows in enumerate(groups.members(np.arange(len(table)))):
        yield group_title(groups, index, page), table.take(rows)


def group_title(groups: Groups, index: int, page: Page | None) -> str:
    values = {name: readable(keys[index].as_py(), 12) or "none" for name, keys in groups.keys.items()}
    return ", ".join(f"{page.name(name)} = {value}" if page else value for name, value in values.items())


def floats(table: pa.Table, name: str) -> Any:
    return to_numpy(table.column(name)).astype(float)


def titles(table: pa.Table, names: list[str]) -> list[str]:
    return [title for title, _ in pieces(table, names)]


def line_styles(names: list[str]) -> dict[str, dict[str, Any]]:
    return {
        name: {"color": own, "marker": MARKERS[index % len(MARKERS)]}
        for index, (name, own) in enumerate(zip(names, colours(len(names)), strict=True))
    }
