"""Step curves: survival, and the discovery of attractors."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.errors import InputError
from metasweep.plots.canvas import OFF_LOG, Page, label, whole_ticks
from metasweep.plots.view import View, floats, line_styles, pieces, titles
from metasweep.tables.arrays import to_arrow


def _from_the_start(at: Any, values: Any, start: float, first: float) -> tuple[Any, Any]:
    """A curve that is `first` until its first step. Steps before `start` only set the height at which it begins."""
    hidden = int((at < start).sum())
    return np.append(start, at[hidden:]), np.append(first, values)[hidden:]


def _steps(
    page: Page, table: pa.Table, split: tuple[list[str], list[str]], x: str, y: str, first: float, scales: str
) -> list[Axes]:
    """Step curves that begin at `first`, each with its interval where the table has one."""
    colour, panel = split
    parts, styles = list(pieces(table, panel, page)), line_styles(titles(table, colour))
    axes = page.add_panels([title for title, _ in parts] or [""], sharey=True)
    places = floats(table, x)
    start = min(places[places > 0], default=2) / 2 if "x" in scales else 0
    for own, (_, part) in zip(axes, parts, strict=False):
        for name, rows in pieces(part, colour):
            steps, tint = floats(rows, x), styles[name]["color"]
            at, values = _from_the_start(steps, floats(rows, y), start, first)
            if "y" in scales and (values <= 0).any():
                values[values <= 0] = np.nan
                page.note(OFF_LOG)
            own.step(at, values, where="post", color=tint)
            if f"{y}_low" in rows.column_names:
                low, high = (
                    _from_the_start(steps, floats(rows, y + end), start, first)[1] for end in ("_low", "_high")
                )
                own.fill_between(at, low, high, step="post", color=tint, alpha=0.15, lw=0)
                # The last step has no width.
                if (high > low)[:-1].any():
                    page.note("Bands are 95 % intervals.")
    if colour:
        page.key = {name: Line2D([], [], color=style["color"]) for name, style in styles.items()}
        page.key_title = ", ".join(map(page.name, colour))
    return axes


def survival_figure(page: Page, view: View) -> None:
    from metasweep.analysis.survival import Lifetimes

    colour, panel = view.split([], apart=True)
    by = list(dict.fromkeys([*panel, *colour]))
    lifetimes = Lifetimes(view.data, by, view.response(), view.choices.censored, view.choices.event)
    time = page.name(lifetimes.name, f"τ ({lifetimes.name})")
    curves = lifetimes.curves()
    times = floats(curves, "time")
    # A sweep's times span decades, which those of a field study seldom do.
    scales = view.choices.logarithmic("x" if view.rows == "runs" and (times > 0).any() else "")
    if "x" in scales and (times == 0).any():
        page.note("A logarithmic axis cannot show times of 0, so a curve begins at the share that lasts longer.")
    for own in _steps(page, curves, (colour, panel), "time", "survival", 1, scales):
        label(own, time, page.name("survival", "P(τ), the share that lasts longer"), scales, areas=True)
        if "y" not in scales:
            own.set_ylim(0, 1.03)
    page.note(lifetimes.caveat and f"{lifetimes.caveat}.")
    view.note_pooled(page, by, warn=True)


def discovery_figure(page: Page, view: View) -> None:
    from metasweep.analysis.attractors import Census

    colour, panel = view.split([], apart=True)
    by = list(dict.fromkeys([*panel, *colour]))
    census = Census(view.data, by, view.response())
    table, totals = census.discovery(), census.totals()
    # Where nothing settled, the number of attractors is unknown and not 0.
    table = table.filter(to_arrow(floats(table, "attractors") > 0, pa.bool_()))
    if not len(table):
        raise InputError(f"{view.data.place}: no run has settled, so there is no attractor to count")
    scales = view.choices.logarithmic()
    for own in _steps(page, table, (colour, panel), "starts", "attractors", np.nan, scales):
        label(own, page.name("starts"), page.name("attractors", "distinct attractors"), scales)
        whole_ticks(own.xaxis, own.yaxis)
        if "y" not in scales:
            own.set_ylim(0, 1.05 * floats(table, "attractors").max())
    if unsettled := floats(totals, "unsettled").sum():
        page.note(
            f"{unsettled:,.0f} of {floats(totals, 'runs').sum():,.0f} starts did not settle, and add no attractor."
        )
    if empty := (floats(totals, "attractors") == 0).sum():
        page.note(f"No curve for {empty:,} of {len(totals):,} groups, in which no run settled.")
    view.note_pooled(page, by, warn=True)
