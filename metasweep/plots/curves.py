"""Step curves: survival, and the discovery of attractors."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from metasweep.plots.canvas import footnote, label, legend, panels
from metasweep.plots.view import View, floats, line_styles, pieces, titles


def _steps(
    table: pa.Table, split: tuple[list[str], list[str]], x: str, y: str, first: float
) -> tuple[Figure, list[Any]]:
    """Step curves that begin at `first`, each with its interval where the table has one."""
    colour, panel = split
    parts, styles = list(pieces(table, panel)), line_styles(titles(table, colour))
    figure, axes = panels([title for title, _ in parts] or [""], sharey=True)
    for own, (_, part) in zip(axes, parts, strict=False):
        for name, rows in pieces(part, colour, with_names=False):
            at = np.maximum(floats(rows, x), 1e-300)
            start = min(1.0, at[0] / 2) if at[0] > 1e-300 else 1.0
            at, style = np.append(start, np.where(at > 1e-300, at, start)), styles[name] | {"marker": None}
            own.step(at, np.append(first, floats(rows, y)), where="post", **style)
            if f"{y}_low" in rows.column_names:
                low, high = (np.append(first, floats(rows, y + end)) for end in ("_low", "_high"))
                own.fill_between(at, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
    legend(figure, ", ".join(colour))
    return figure, axes


def survival_figure(view: View) -> Figure:
    from metasweep.analysis.survival import Lifetimes

    colour, panel = view.split([])
    lifetimes = Lifetimes(view.data, list(dict.fromkeys([*panel, *colour])), view.response())
    figure, axes = _steps(lifetimes.curves(), (colour, panel), "time", "survival", 1)
    for own in axes:
        label(own, f"τ ({lifetimes.name})", "P(τ), the share that lasts longer", view.choices.log or "x")
        if "y" not in (view.choices.log or ""):
            own.set_ylim(0, 1.03)
    footnote(figure, [lifetimes.caveat])
    return figure


def discovery_figure(view: View) -> Figure:
    from metasweep.analysis.attractors import Census

    colour, panel = view.split([])
    census = Census(view.data, list(dict.fromkeys([*panel, *colour])), view.response())
    figure, axes = _steps(census.discovery(), (colour, panel), "starts", "attractors", np.nan)
    for own in axes:
        label(own, "starts", "distinct attractors", view.choices.log)
    return figure
