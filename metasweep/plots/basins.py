"""A plane of two starts or parameters, coloured by the attractor that each run reaches."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from metasweep.analysis.attractors import Census, end_states
from metasweep.analysis.branches import branches
from metasweep.analysis.groups import Groups
from metasweep.plots.canvas import PALETTE, Page, label
from metasweep.plots.heatmap import Side, plane, scattered
from metasweep.plots.pixels import Mosaic
from metasweep.plots.view import View, group_title
from metasweep.tables.display import readable

_COLOURS = [*PALETTE[:6], "#F0E442"]
_OTHERS, _UNSETTLED, _LOST = "#000000", "#D0D0D0", "#707070"
_MOST_LISTED = 3


def _texts(value: Any, of_start: bool = False) -> Iterator[tuple[str, bool]]:
    """Each text in a part of a spec, and whether it stands under `initial`."""
    if isinstance(value, str):
        yield value, of_start
    elif isinstance(value, dict):
        for key, own in value.items():
            yield from _texts(own, of_start or key.partition(".")[0] == "initial")
    elif isinstance(value, list):
        for own in value:
            yield from _texts(own, of_start)


def is_start(view: View, name: str) -> bool:
    """Whether a column sets where runs begin, and nothing of the system."""
    specs = [results.manifest["spec"] for results in view.results.values()]
    word = re.compile(rf"(?<![\w.]){re.escape(name)}(?![\w(])")

    def in_start_alone(spec: dict[str, Any]) -> bool:
        texts = _texts([spec["parameters"], spec.get("sweep")])
        return {of_start for text, of_start in texts if word.search(text)} == {True}

    return name.partition(".")[0] == "initial" or (bool(specs) and all(map(in_start_alone, specs)))


def _neighbours(places: Any, changing: Any, count: int) -> Any:
    """Pairs of points, given by their ranks, that are close and differ in a column that changes the system."""
    from scipy.spatial import KDTree

    nearest = KDTree(places).query(places, k=np.arange(min(count + 1, len(places))) + 1)[1]
    pairs = np.column_stack([np.repeat(np.arange(len(places)), nearest.shape[1]), nearest.ravel()])
    return pairs[(places[pairs[:, 0]] != places[pairs[:, 1]])[:, changing].any(axis=1)]


def _joined(view: View, census: Census, reached: Any, rows: Any, columns: tuple[str, str], changing: Any) -> Any:
    """For settled rows of one panel: a row that stands for each one's branch."""
    leaders, attractor = np.unique(reached[rows], return_inverse=True)
    ranks = np.column_stack([view.data.factor(name).codes[rows] for name in columns])
    points, first = np.unique(np.column_stack([ranks, attractor]), axis=0, return_index=True)
    count = len(np.unique(ranks, axis=0))
    is_grid, sides = not scattered(view, *columns), np.ptp(ranks, axis=0) + 1
    neighbours = (4 if is_grid else 12) * round(len(points) / count) + 2 * (len(points) > count)
    pairs = attractor[first][_neighbours(points[:, :2], changing, neighbours)]
    cycles, periods = census.described(leaders)
    variables = len(census.layouts.of(int(leaders[0]), cycles[0].shape[1]).variables)
    branch = branches(cycles, periods, variables, pairs, sides[changing].min() if is_grid else count**0.5 / 2)
    return leaders[np.unique(branch, return_index=True)[1]][branch][attractor]


def _span(values: Any) -> str:
    low, high = (readable(float(own), 3) for own in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def _name(census: Census, leaders: Any) -> str:
    """Of an attractor, or of the branch that these are on."""
    cycles, periods = census.described(leaders)
    states = np.array([own[0] for own in cycles])
    if not states.any():
        return "empty"
    if states.shape[1] > _MOST_LISTED:
        where = f"a total of {_span(states.sum(axis=1))}"
    else:
        where = ",\N{NO-BREAK SPACE}".join(
            _span(np.where(np.abs(own) < 1e-7 * np.abs(states).max(), 0, own)) for own in states.T
        )
        where = f"({where})" if states.shape[1] > 1 else where
    return f"rest at {where}" if periods[0] is None else f"period {_span(periods)}, through {where}"


def _draw(page: Page, view: View, axes: Axes, columns: tuple[str, str], rows: Any, kinds: Any, colours: Any) -> None:
    data, (x, y), wanted = view.data, columns, view.choices.logarithmic()
    if len(scattered(view, x, y)) == 2:
        size = min(max(30_000 / len(rows), 1.5), 30)
        axes.scatter(
            data.values(x)[rows], data.values(y)[rows], size, colours[kinds], lw=0, rasterized=len(rows) > 5000
        )
        label(axes, page.name(x), page.name(y), wanted)
        return
    across, up = Side(view, x, "x" in wanted), Side(view, y, "y" in wanted)
    label(axes, page.name(x), page.name(y), "x" * across.logarithmic + "y" * up.logarithmic, areas=True)
    counts = np.zeros((len(up.levels), len(across.levels), len(colours)))
    cells = Groups(data, [x, y])
    keys = cells.table({})
    np.add.at(counts, (up.cells(keys)[cells.codes[rows]], across.cells(keys)[cells.codes[rows]], kinds), 1)
    if mixed := int(((counts > 0).sum(axis=2) > 1).sum()):
        page.note(f"In {mixed:,} cells the runs end differently, and the commonest end is shown.")
    shown = np.where(counts.any(axis=2, keepdims=True), colours[counts.argmax(axis=2)], 1.0)
    Mosaic(axes, across.edges, up.edges, shown)
    across.tick(axes.xaxis)
    up.tick(axes.yaxis)


def basins_figure(page: Page, view: View) -> None:
    end_states(data := view.data, view.response())
    columns = plane(view, "a figure of basins")
    panel = view.split(list(columns), coloured=False, apart=True)[1]
    census = Census(data, panel, view.response())
    reached, changing = census.reached(), np.array([not is_start(view, name) for name in columns])
    members = list(census.groups.members(np.arange(len(data))))
    ends = reached.copy()
    for rows in (own[reached[own] >= 0] for own in members if changing.any()):
        ends[rows] = _joined(view, census, reached, rows, columns, changing) if len(rows) else rows
    if (ends != reached).any():
        page.note("An attractor that changes gradually with a parameter keeps its colour.")

    found, counts = np.unique(ends[ends >= 0], return_counts=True)
    commonest = found[np.argsort(-counts, kind="stable")][: len(_COLOURS)]
    names = [_name(census, np.unique(reached[ends == own])) for own in commonest]
    if len(members) > 1:
        names = [f"({chr(97 + census.groups.codes[own])}) {name}" for own, name in zip(commonest, names, strict=True)]
    names = [
        f"{name} (no. {names[: index + 1].count(name)})" if names.count(name) > 1 else name
        for index, name in enumerate(names)
    ]
    names += [f"{len(found) - len(commonest):,} rarer attractors", "not settled", "diverged or failed"]
    colours = np.array([to_rgb(own) for own in [*_COLOURS[: len(commonest)], _OTHERS, _UNSETTLED, _LOST]])
    kinds = len(commonest) + np.where(ends >= 0, 0, 1 + data.status_is("diverged", "failed"))
    for index, own in enumerate(commonest):
        kinds[ends == own] = index

    titles = [group_title(census.groups, index, page) for index in range(len(members))]
    for axes, rows in zip(page.add_panels(titles, size=(4.2, 3.6)), members, strict=True):
        _draw(page, view, axes, columns, rows, kinds[rows], colours)
    page.key |= {names[index]: Patch(color=colours[index]) for index in np.unique(kinds)}
    view.note_pooled(page, [*panel, *columns], warn=True)
