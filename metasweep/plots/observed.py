"""Figures of the user's own series and landscapes."""

import logging
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from metasweep.errors import InputError
from metasweep.plots.canvas import MOST_PANELS, PALETTE, label, panels
from metasweep.tables.arrays import to_numpy

if TYPE_CHECKING:
    from metasweep.analysis.detection import Detection

log = logging.getLogger(__name__)


def detection_figure(detections: list["Detection"]) -> Figure:
    """Each series beside its variance ratio, with the peak marked: solid if it is flagged."""
    if len(detections) > (most := MOST_PANELS // 2):
        log.warning(f"drawing the first {most} of {len(detections):,} series")
    shown = detections[:most]
    verdicts = [f"peak {own.row['ratio']:.3g}" + (f", p = {own.row['p']:.3g}" if own.row["p"] else "") for own in shown]
    titles = [title for own, verdict in zip(shown, verdicts, strict=True) for title in (own.series.title, verdict)]
    figure, axes = panels(titles, columns=2, size=(5.2, 2.6), sharex="row")
    for own, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        series, half = own.series, own.measure.half_window
        ratios = own.measure.curve(series.values)
        left.plot(series.times, series.values, color=PALETTE[0], lw=0.9)
        right.plot(series.times[half - 1 : half - 1 + len(ratios)], ratios, color=PALETTE[0], lw=0.9)
        right.axhline(own.measure.threshold, color="black", lw=0.7, ls="--")
        for panel in left, right:
            panel.axvline(own.row["time"], color=PALETTE[1], ls="-" if own.row["transient"] else ":")
            panel.tick_params(axis="x", labelrotation=30 * (series.times.dtype.kind == "M"))
        label(left, series.clock, series.column)
        label(right, series.clock, "variance ratio", "y")
    return figure


def landscape_figure(maps: list[tuple[str, pa.Table]]) -> Figure:
    """Each patch as a disc that grows with its area, coloured by its value."""
    figure, axes = panels([title for title, _ in maps], size=(4.6, 3.9))
    for own, (_, patches) in zip(axes, maps, strict=True):
        x, y = ("x", "y") if "x" in patches.column_names else ("longitude", "latitude")
        if x not in patches.column_names:
            raise InputError("a landscape given by its distances has no coordinates to draw")
        # The most valuable are drawn last, on top.
        east, north, area, value = (to_numpy(patches.column(name))[::-1] for name in (x, y, "area", "value"))
        sizes = 6 + area / area.max() * min(400, 20_000 / len(area) + 40)
        discs = own.scatter(east, north, s=sizes, c=value, cmap="viridis", vmin=0, edgecolors="white", linewidths=0.3)
        figure.colorbar(discs, ax=own, label="patch value (disc size: area)")
        own.set_aspect(1 if x == "x" else 1 / max(np.cos(np.radians(north.mean())), 0.1), adjustable="datalim")
        label(own, x, y)
    return figure
