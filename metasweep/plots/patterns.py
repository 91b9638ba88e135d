"""The patterns that runs settle in."""

import logging

import numpy as np

from metasweep.analysis.layouts import Layout
from metasweep.errors import InputError
from metasweep.plots.canvas import MOST_PANELS, Page
from metasweep.plots.patches import Arrangement, PatchPanel, arrangement, draw_panels
from metasweep.plots.view import View, pieces
from metasweep.sweep.replaying import Replay

log = logging.getLogger(__name__)

_MOST_GROUPS = 12
_MOST_VARIABLES = _MOST_COLUMNS = 6


def _note_left_out(page: Page, groups: int, settled: int) -> None:
    if settled > _MOST_GROUPS:
        log.info(f"drawing {_MOST_GROUPS} of {settled:,} groups; --where chooses others")
        page.note(f"The first {_MOST_GROUPS} of {settled:,} groups in which runs settled.")
    if settled < groups:
        page.note(f"Not shown: {groups - settled:,} of {groups:,} groups, in which no run settled.")


def _arranged(view: View, layout: Layout, source: str, run_id: str) -> Arrangement:
    """Only a network's or a landscape's places need the run itself, which may have drawn its own."""
    if layout.shape:
        return Arrangement(layout.shape)
    return arrangement(Replay(view.results[source], run_id))


def patterns_figure(page: Page, view: View) -> None:
    """The commonest attractors of each group: bars for a chain, an image for a grid, discs for a network."""
    from metasweep.analysis.attractors import Census

    data = view.data
    factors = (
        [name for name in data.factors if name in view.sizes] if data.folders else view.independent([], MOST_PANELS)
    )
    by = data.pick(view.choices.panel, factors)
    census = Census(data, by, view.response())
    if not (groups := list(pieces(census.each(), by, page))):
        raise InputError(f"{data.place}: no run has settled, so there is no pattern to draw")
    _note_left_out(page, census.groups.count, len(groups))
    view.note_pooled(page, by, warn=True)
    each = max(6 // len(groups), 1)
    shown = [(title, row) for title, rows in groups[:_MOST_GROUPS] for row in rows.slice(0, each).to_pylist()]
    ids = data.column("run_id")
    panels = []
    for title, row in shown:
        index = ids.index(row["run_id"]).as_py()
        layout = census.layouts.of(index, len(row["pattern"]))
        title = f"{title}\nno. {row['attractor']}, {100 * row['share']:.3g} % of starts".lstrip()
        if row.get("period") not in (None, 1) or isinstance(row.get("period"), float):
            title += f"\none phase of a cycle of {row['period']:.4g}"
        arranged = _arranged(view, layout, census.layouts.source(index), row["run_id"])
        states = np.reshape(row["pattern"], (len(layout.variables), -1))
        panels.append(
            [
                PatchPanel(title, name or "abundance", values, arranged)
                for name, values in zip(layout.variables, states, strict=True)
            ]
        )
    if len(panels[0]) == 1 or len(set(map(len, panels))) > 1:
        draw_panels(page, [panel for own in panels for panel in own], from_zero=True)
        return
    # A column for each attractor, and a row for each variable.
    rows = list(zip(*panels, strict=True))[:_MOST_VARIABLES]
    columns = min(len(panels), MOST_PANELS // len(rows), _MOST_COLUMNS)
    if columns < len(panels) or len(rows) < len(panels[0]):
        page.note(f"Shown: {columns} of {len(panels)} attractors, and {len(rows)} of {len(panels[0])} variables.")
    untitled = [panel._replace(title="") for row in rows[1:] for panel in row[:columns]]
    draw_panels(page, [*rows[0][:columns], *untitled], columns, from_zero=True)
