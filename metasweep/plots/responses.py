"""Responses against the swept parameters: lines with intervals, heat maps and bifurcation diagrams."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metasweep.analysis.data import is_number
from metasweep.analysis.groups import Groups
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots.canvas import PALETTE, label, legend, literal, panels
from metasweep.plots.stand_ins import affected, cross, explain, ring
from metasweep.plots.view import View, floats, line_styles, pieces, titles
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable


def _title(view: View, name: str) -> str:
    width = view.data.widths.get(name)
    return f"{name} (bins of {width:g})" if width else name


def _coarsen(view: View, name: str, bins: int) -> None:
    """Round bins, unless the user chose some."""
    rough = np.ptp(np.nan_to_num(values := view.data.values(name), nan=np.nanmin(values))) / bins
    power = 10.0 ** math.floor(math.log10(rough))
    view.data.widths.setdefault(name, min(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= rough * 0.99))


def _response_label(view: View, name: str) -> tuple[str, float]:
    is_share = name in view.data.names and view.data.kind(name) == pa.bool_()
    return (f"{name} (% of runs)", 100) if is_share else (name, 1)


def _draw_response(axes: Axes, view: View, rows: pa.Table, response: str, at: Any, joined: bool, style: Any) -> None:
    scale = _response_label(view, response)[1]
    names = (response + end * (response + end in rows.column_names) for end in ("", "_low", "_high"))
    value, low, high = (scale * floats(rows, name) for name in names)
    if not joined or len(rows) <= 8:
        axes.errorbar(at, value, np.abs([value - low, high - value]), **style, ms=4, lw=1.2 * joined, elinewidth=1.2)
    elif floats(rows, "runs").max() == 1 and np.abs(np.diff(value[~np.isnan(value)])).sum() > 6 * (
        np.nanmax(value, initial=-np.inf) - np.nanmin(value, initial=np.inf)
    ):
        axes.plot(at, value, **style, ms=3, lw=0)  # single runs that scatter too much for a line to help
    else:
        axes.plot(at, value, **style, ms=2.5 * (len(rows) <= 60), lw=1.2)
        axes.fill_between(at, low, high, color=style["color"], alpha=0.2, lw=0)
    marked = affected(rows, response) & np.isfinite(value)
    ring(axes, at[marked], value[marked], style["color"])


def _lines(view: View, responses: list[str], tabulate: Callable[[list[str]], pa.Table]) -> Figure:
    """Responses get a row of panels each, or with `--colour response` a colour each."""
    x = view.x()
    across, numeric = [x] if x else [], x is not None and is_number(view.data.kind(x))
    colour, panel = view.split(across, coloured=not view.overlaid)
    noisy = any(_response_label(view, name)[1] == 100 for name in responses)
    if x and numeric and noisy and Groups(view.data, across).count > 60 and "x" not in (view.choices.log or ""):
        _coarsen(view, x, min(40, max(len(view.data) // 12, 5)))
    table = tabulate(list(dict.fromkeys([*panel, *colour, *across])))
    parts, sets = list(pieces(table, panel)), [responses] if view.overlaid else [[name] for name in responses]
    styles = line_styles(responses if view.overlaid else titles(table, colour))
    ticks = [] if numeric else titles(table, across)
    by_row = len(sets) > 1 and 1 < len(parts) <= 4
    sharing = "row" if by_row else len(sets) == 1
    figure, axes = panels([title for title, _ in parts] * len(sets), len(parts) if by_row else None, sharey=sharing)
    for own, (shown, (_, part)) in zip(axes, product(sets, parts), strict=True):
        for response, (name, rows) in product(shown, pieces(part, colour, with_names=False)):
            name = response if view.overlaid else name
            if x and numeric:
                at = floats(rows, x) - view.data.widths.get(x, 0) / 2
            else:
                shift = 0.5 * (list(styles).index(name) + 0.5) / len(styles) - 0.25
                at = np.array([ticks.index(tick) for tick in titles(rows, across)]) + shift
            _draw_response(own, view, rows, response, at, numeric, styles[name])
            absent = affected(rows, response) & ~np.isfinite(floats(rows, response))
            cross(own, at[absent], styles[name]["color"], list(styles).index(name), len(styles))
        if not numeric:
            slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, ticks)) > 36 else {}
            own.set_xticks(range(len(ticks)), [literal(tick or "all runs") for tick in ticks], **slant)
            own.set_xlim(-0.5, len(ticks) - 0.5)
        y = _response_label(view, shown[0])[0] if len(shown) == 1 else "% of runs" if noisy else "value"
        label(own, _title(view, x) if x else "", y, view.choices.log)
    legend(figure, ", ".join(colour))
    explain(figure, table, responses, crossed=True)
    return figure


def response_figure(view: View) -> Figure:
    """Each response against one column, with its 95 % interval."""
    return _lines(view, view.responses(), lambda by: summary_table(view.data, by, view.responses(), missing=True))


def counts_figure(view: View) -> Figure:
    """The number of attractors against one column."""
    from metasweep.analysis.attractors import Census

    return _lines(view, ["attractors"], lambda by: Census(view.data, by, view.response()).totals())


def heatmap_figure(view: View) -> Figure:
    data, response, x = view.data, view.responses()[0], view.x()
    y = (
        data.find(view.choices.y)
        if view.choices.y
        else next((own for own in [*view.numeric(), *view.sizes] if own != x), None)
    )
    if x is None or y is None or x == y:
        raise InputError("a heat map needs two columns that vary; name them with --x and --y")
    counts = {name: Groups(data, [name]).count for name in (x, y) if is_number(data.kind(name))}
    if counts and Groups(data, [x, y]).count < 2 * max(counts.values()):  # scattered points, not a grid
        for name in (name for name, count in counts.items() if count > 12):
            _coarsen(view, name, min(max(int(math.sqrt(counts[name]) / 2), 4), 25))
    panel = view.split([x, y], coloured=False)[1]
    table = summary_table(data, list(dict.fromkeys([*panel, x, y])), [response], missing=True)
    parts, (title, scale) = list(pieces(table, panel)), _response_label(view, response)
    figure, axes = panels([name for name, _ in parts])
    levels = {name: Groups(data, [name]).keys[name].to_pylist() for name in (x, y)}
    index = {name: {level: place for place, level in enumerate(own)} for name, own in levels.items()}
    numeric = {
        name: is_number(data.kind(name)) and None not in own and len(own) > (1 if name in data.widths else 4)
        for name, own in levels.items()
    }
    at = {
        name: np.array(own) - data.widths.get(name, 0) / 2 if numeric[name] else np.arange(len(own))
        for name, own in levels.items()
    }
    values = scale * floats(table, response)
    limits = (
        {"vmin": np.nanmin(values, initial=np.inf), "vmax": np.nanmax(values, initial=-np.inf)}
        if np.isfinite(values).any()
        else {}
    )
    for own, (_, rows) in zip(axes, parts, strict=True):
        grid = np.full((len(levels[y]), len(levels[x])), np.nan)
        down, along = (np.array([index[name][level] for level in rows.column(name).to_pylist()]) for name in (y, x))
        grid[down, along] = scale * floats(rows, response)
        mesh = own.pcolormesh(at[x], at[y], grid, shading="nearest", cmap="viridis", rasterized=True, **limits)
        marked = affected(rows, response)
        ring(own, at[x][along[marked]], at[y][down[marked]], PALETTE[1])
        for name, axis in (x, own.xaxis), (y, own.yaxis):
            if not numeric[name]:
                axis.set_ticks(at[name], [literal(readable(level) or "none") for level in levels[name]])
        label(own, _title(view, x), _title(view, y), view.choices.log)
    figure.colorbar(mesh, ax=axes, label=literal(title))
    explain(figure, table, [response])
    return figure


def sample_columns(view: View) -> list[str]:
    measures = view.results.manifest["spec"]["measures"]
    return [name for name in measures if name in view.data.names and pa.types.is_list(view.data.kind(name))]


def bifurcation_figure(view: View) -> Figure:
    data, x = view.data, view.x()
    names = data.pick(view.choices.response, sample_columns(view))
    if not names or not pa.types.is_list(data.kind(names[0])) or x is None or not is_number(data.kind(x)):
        raise InputError("a bifurcation diagram needs a measure of type samples, and a swept number for --x")
    panel = view.split([x], coloured=False)[1]
    table = pa.table({name: data.column(name) for name in dict.fromkeys([*panel, x, names[0]])}).filter(
        data.status_is("ok", "extinct")
    )
    parts = list(pieces(table, panel))
    figure, axes = panels([title for title, _ in parts] or [""])
    place = view.results.manifest["spec"]["measures"].get(names[0], {}).get("of", "total")
    for own, (_, rows) in zip(axes, parts, strict=False):
        samples = rows.column(names[0]).combine_chunks()
        values, at = to_numpy(samples.flatten()), floats(rows, x)[to_numpy(samples.value_parent_indices())]
        own.plot(
            at,
            values,
            ".",
            color="black",
            ms=np.clip(300 / math.sqrt(len(at) + 1), 1, 4),
            mew=0,
            alpha=0.6,
            rasterized=True,
        )
        label(own, x, "total abundance" if place == "total" else f"abundance at {readable(place)}", view.choices.log)
    return figure
