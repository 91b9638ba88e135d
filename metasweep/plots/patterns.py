"""The patterns that runs settle in."""

import logging

import numpy as np
from matplotlib.figure import Figure

from metasweep.errors import InputError
from metasweep.plots.canvas import PALETTE, label, panels
from metasweep.plots.view import View, pieces

log = logging.getLogger(__name__)


def patterns_figure(view: View) -> Figure:
    """The commonest attractors of each group: bars for a chain, an image for a grid."""
    from metasweep.analysis.attractors import Census, lattice_shape

    data = view.data
    by = data.pick(view.choices.panel, [name for name in data.factors if name in view.sizes])
    each = Census(data, by, view.response()).each()
    if not (groups := list(pieces(each, by))):
        raise InputError(f"{data.place}: no run has settled, so there is no pattern to draw")
    if len(groups) > 12:
        log.info(f"drawing 12 of {len(groups):,} groups; --where chooses others")
    shown = [(title, row) for title, rows in groups[:12] for row in rows.slice(0, max(6 // len(groups), 1)).to_pylist()]
    titles = [
        f"{title}{': ' * bool(title)}no. {row['attractor']}, {100 * row['share']:.3g} % of starts"
        for title, row in shown
    ]
    figure, axes = panels(titles, size=(4, 2.8))
    ids, top = data.column("run_id"), max(max(row["pattern"]) for _, row in shown)
    for own, (_, row) in zip(axes, shown, strict=True):
        pattern = np.array(row["pattern"])
        rows, columns = lattice_shape(data, ids.index(row["run_id"]).as_py(), len(pattern))
        if rows == 1:
            own.bar(np.arange(columns) + 1, pattern, color=PALETTE[0])
            label(own, "patch", "abundance")
        else:
            image = own.imshow(
                pattern.reshape(rows, columns), vmin=0, vmax=top, extent=(0.5, columns + 0.5, rows + 0.5, 0.5)
            )
            figure.colorbar(image, ax=own, label="abundance")
            label(own, "column", "row")
            own.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        own.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure
