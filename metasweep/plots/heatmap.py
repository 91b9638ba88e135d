"""A response over two columns."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from metasweep.analysis.data import is_number
from metasweep.analysis.groups import Groups
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots.canvas import OFF_LOG, PALETTE, Page, beyond_rounding, label, suit_ticks
from metasweep.plots.dates import date_places
from metasweep.plots.low_pass import edges_around
from metasweep.plots.pixels import Picture
from metasweep.plots.quantities import axis_title, coarsen, response_scale, response_title
from metasweep.plots.stand_ins import affected, explain, ring
from metasweep.plots.ticks import name_levels
from metasweep.plots.view import View, floats, pieces
from metasweep.tables.display import readable


def _with_empty_bins(uppers: list[float], width: float) -> list[float]:
    """The empty ones at both ends of each gap, so that no cell is stretched over values that no run has."""
    levels = uppers[:1]
    for before, after in pairwise(uppers):
        empty = round((after - before) / width) - 1
        levels += [before + width, after - width][:empty]
        levels.append(after)
    return levels


class Side:
    """A column's cells along one axis: to scale if it has enough numbers, and otherwise one after another."""

    def __init__(self, view: View, name: str, logarithmic: bool) -> None:
        data = view.data
        self.name, self.levels = name, Groups(data, [name]).keys[name].to_pylist()
        if dates := date_places(data, name):
            self.levels.sort(key=lambda level: dates.get(level, math.inf))
        width = data.widths.get(name, 0)
        self.numeric = is_number(data.kind(name)) and None not in self.levels and len(self.levels) > (1 if width else 4)
        if self.numeric and width:
            self.levels = _with_empty_bins(self.levels, width)
        self.at = np.array(self.levels, dtype=float) - width / 2 if self.numeric else np.arange(len(self.levels))
        self.logarithmic = logarithmic and self.numeric
        if self.logarithmic and self.at[0] > 0:
            self.edges = np.exp(edges_around(np.log(self.at)))
        else:
            self.edges = edges_around(self.at)

    def cells(self, rows: Any) -> Any:
        index = {level: place for place, level in enumerate(self.levels)}
        return np.array([index[level] for level in rows.column(self.name).to_pylist()])

    def tick(self, axis: Any) -> None:
        if self.numeric:
            suit_ticks(axis, np.array(self.levels, dtype=float))
        else:
            name_levels(axis, [readable(level) or "none" for level in self.levels])


def plane(view: View, figure: str) -> tuple[str, str]:
    data, x = view.data, view.x()
    others = (own for own in [*view.numeric(), *view.sizes] if own != x)
    y = data.find(view.choices.y) if view.choices.y else next(others, None)
    if x is None or y is None or x == y:
        raise InputError(f"{figure} needs two columns that vary; name them with --x and --y")
    return x, y


def scattered(view: View, x: str, y: str) -> dict[str, int]:
    """For points that form no grid: each numeric column's number of values."""
    counts = {name: Groups(view.data, [name]).count for name in (x, y) if is_number(view.data.kind(name))}
    return counts if counts and Groups(view.data, [x, y]).count < 2 * max(counts.values()) else {}


def _columns(view: View) -> tuple[str, str]:
    x, y = plane(view, "a heat map")
    for name, count in scattered(view, x, y).items():
        if count > 12:
            coarsen(view, name, min(max(int(math.sqrt(count) / 2), 4), 25))
    return x, y


def heatmap_figure(page: Page, view: View) -> None:
    response, (x, y) = view.responses()[0], _columns(view)
    if view.overlaid and len(view.responses()) > 1 and view.choices.colour is None:
        page.note(f"The share of one label; --response {view.responses()[1]} shows another.")
    panel = view.split([x, y], coloured=False)[1]
    table = summary_table(view.data, list(dict.fromkeys([*panel, x, y])), [response], missing=True)
    parts, scale = list(pieces(table, panel, page)), response_scale(view, response)
    axes = page.add_panels([name for name, _ in parts])
    wanted = view.choices.logarithmic()
    across, up = Side(view, x, "x" in wanted), Side(view, y, "y" in wanted)
    values = scale * floats(table, response)
    values = values[np.isfinite(values)]
    norm = Normalize(*beyond_rounding(values.min(), values.max())) if len(values) else Normalize(0, 1)
    nouns = f"values of {page.name(x)}", f"values of {page.name(y)}"
    scales = "x" * across.logarithmic + "y" * up.logarithmic
    if any(side.logarithmic and side.at[0] <= 0 for side in (across, up)):
        page.note(OFF_LOG)
    for own, (_, rows) in zip(axes, parts, strict=True):
        label(own, axis_title(page, view, x), axis_title(page, view, y), scales, areas=True)
        grid = np.full((len(up.levels), len(across.levels)), np.nan)
        row, column = up.cells(rows), across.cells(rows)
        grid[row, column] = scale * floats(rows, response)
        picture = Picture(own, across.edges, up.edges, grid, norm, nouns)
        marked = affected(rows, response)
        ring(own, across.at[column[marked]], up.at[row[marked]], PALETTE[1])
        across.tick(own.xaxis)
        up.tick(own.yaxis)
    page.colour_bar(picture, axes, response_title(page, view, response))
    explain(page, table, [response], view.rows)
    view.note_pooled(page, [*panel, x, y])
