"""Step curves: survival, and the discovery of attractors."""

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.errors import InputError
from metasweep.plots.canvas import Page, label, whole_ticks
from metasweep.plots.view import View, floats, line_styles, pieces, titles
from metasweep.tables.arrays import to_arrow


def _steps(page: Page, table: pa.Table, split: tuple[list[str], list[str]], x: str, y: str, first: float) -> list[Axes]:
    """Step curves that begin at `first`, each with its interval where the table has one."""
    colour, panel = split
    parts, styles = list(pieces(table, panel, page)), line_styles(titles(table, colour))
    axes = page.add_panels([title for title, _ in parts] or [""], sharey=True)
    for own, (_, part) in zip(axes, parts, strict=False):
        for name, rows in pieces(part, colour):
            at = np.maximum(floats(rows, x), 1e-300)
            start = min(1.0, at[0] / 2) if at[0] > 1e-300 else 1.0
            at, tint = np.append(start, np.where(at > 1e-300, at, start)), styles[name]["color"]
            own.step(at, np.append(first, floats(rows, y)), where="post", color=tint)
            if f"{y}_low" in rows.column_names:
                low, high = (np.append(first, floats(rows, y + end)) for end in ("_low", "_high"))
                own.fill_between(at, low, high, step="post", color=tint, alpha=0.15, lw=0)
                page.note("Bands are 95 % intervals." * bool((high > low).any()))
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
    for own in _steps(page, lifetimes.curves(), (colour, panel), "time", "survival", 1):
        label(own, time, page.name("survival", "P(τ), the share that lasts longer"), view.choices.log or "x")
        if "y" not in (view.choices.log or ""):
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
    for own in _steps(page, table, (colour, panel), "starts", "attractors", np.nan):
        label(own, page.name("starts"), page.name("attractors", "distinct attractors"), view.choices.log)
        whole_ticks(own.xaxis, own.yaxis)
        if "y" not in (view.choices.log or ""):
            own.set_ylim(0, 1.05 * floats(table, "attractors").max())
    if unsettled := floats(totals, "unsettled").sum():
        page.note(
            f"{unsettled:,.0f} of {floats(totals, 'runs').sum():,.0f} starts did not settle, and add no attractor."
        )
    if empty := (floats(totals, "attractors") == 0).sum():
        page.note(f"No curve for {empty:,} of {len(totals):,} groups, in which no run settled.")
    view.note_pooled(page, by, warn=True)
