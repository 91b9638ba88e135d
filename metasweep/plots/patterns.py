"""The patterns that runs settle in."""

import logging

import numpy as np
from matplotlib.colors import Normalize

from metasweep.errors import InputError
from metasweep.plots.canvas import MOST_PANELS, PALETTE, Page, label, whole_ticks
from metasweep.plots.pixels import Picture, draw_bars
from metasweep.plots.view import View, pieces

log = logging.getLogger(__name__)

_MOST_GROUPS = 12


def _note_left_out(page: Page, groups: int, settled: int) -> None:
    if settled > _MOST_GROUPS:
        log.info(f"drawing {_MOST_GROUPS} of {settled:,} groups; --where chooses others")
        page.note(f"The first {_MOST_GROUPS} of {settled:,} groups in which runs settled.")
    if settled < groups:
        page.note(f"Not shown: {groups - settled:,} of {groups:,} groups, in which no run settled.")


def patterns_figure(page: Page, view: View) -> None:
    """The commonest attractors of each group: bars for a chain, an image for a grid."""
    from metasweep.analysis.attractors import Census, lattice_shape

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
    titles = [f"{title}\nno. {row['attractor']}, {100 * row['share']:.3g} % of starts".lstrip() for title, row in shown]
    ids = data.column("run_id")
    shapes = [lattice_shape(data, ids.index(row["run_id"]).as_py(), len(row["pattern"])) for _, row in shown]
    axes = page.add_panels(titles, size=(4, 2.8) if all(rows == 1 for rows, _ in shapes) else (3, 3))
    top = max(max(row["pattern"]) for _, row in shown) or 1
    scale, pictures = Normalize(0, top), {}
    for own, (_, row), (rows, columns) in zip(axes, shown, shapes, strict=True):
        pattern = np.array(row["pattern"])
        if rows == 1:
            draw_bars(own, pattern, PALETTE[0])
            own.set_ylim(0, 1.05 * top)
            label(own, page.name("patch"), page.name("abundance"))
        else:
            across, down = np.arange(columns + 1) + 0.5, np.arange(rows + 1) + 0.5
            pictures[own] = Picture(own, across, down, pattern.reshape(rows, columns), scale, ("columns", "rows"))
            own.invert_yaxis()
            own.set_aspect(1, anchor="W")
            label(own, page.name("column"), page.name("row"))
            whole_ticks(own.yaxis)
        whole_ticks(own.xaxis)
    if pictures:
        page.colour_bar(next(iter(pictures.values())), list(pictures), page.name("abundance"))
