"""Figures of the user's own series and landscapes."""

import logging
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from metasweep.errors import InputError
from metasweep.plots.canvas import MOMENT, MOST_PANELS, PALETTE, THRESHOLD, Page, label, suit_ticks
from metasweep.plots.dates import date_ticks
from metasweep.plots.fitting import finished
from metasweep.plots.look import Look
from metasweep.plots.pixels import Trace
from metasweep.tables.arrays import to_numpy
from metasweep.text import printable

if TYPE_CHECKING:
    from metasweep.analysis.detection import Detection

log = logging.getLogger(__name__)


def detection_figure(detections: list["Detection"]) -> Figure:
    """Each series beside its variance ratio, with the peak marked: in colour if it is flagged."""
    page = Page(Look())
    if len(detections) > (most := MOST_PANELS // 2):
        log.warning(f"drawing the first {most} of {len(detections):,} series")
        page.note(f"The first {most} of {len(detections):,} series.")
    shown = detections[:most]
    verdicts = [f"peak {own.row['ratio']:.3g}" + (f", p = {own.row['p']:.3g}" if own.row["p"] else "") for own in shown]
    titles = [title for own, verdict in zip(shown, verdicts, strict=True) for title in (own.series.title, verdict)]
    axes = page.add_panels(list(map(printable, titles)), columns=2, size=(5.2, 2.6), sharex="row")
    for own, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        series, half = own.series, own.measure.half_window
        ratios = own.measure.curve(series.values)
        Trace(left, series.times, series.values, color=PALETTE[0], lw=0.9)
        Trace(right, series.times[half - 1 : half - 1 + len(ratios)], ratios, color=PALETTE[0], lw=0.9)
        page.key["threshold"] = right.axhline(own.measure.threshold, color="black", **THRESHOLD)
        verdict, colour = ("peak, flagged", PALETTE[1]) if own.row["transient"] else ("peak, not flagged", "0.6")
        for panel in left, right:
            page.key[verdict] = panel.axvline(own.row["time"], color=colour, **MOMENT)
        if series.times.dtype.kind == "M":
            date_ticks(left.xaxis)
        else:
            suit_ticks(left.xaxis, series.times)
        label(left, page.name(series.clock), page.name(series.column))
        label(right, page.name(series.clock), "variance ratio", "y")
    return finished(page)


def draw_landscapes(page: Page, maps: list[tuple[str, pa.Table]]) -> None:
    """Each patch as a disc that grows with its area, coloured by its value."""
    axes = page.add_panels([title for title, _ in maps], size=(4.6, 3.9))
    largest = max(to_numpy(patches.column("area")).max() for _, patches in maps)
    crowd = max(len(patches) for _, patches in maps)
    # On a small panel, discs would hide each other.
    shrunk = min(1, axes[0].bbox.width / page.dpi / 3) ** 2
    scale = Normalize(0, max(np.nan_to_num(to_numpy(patches.column("value"))).max() for _, patches in maps) or 1)
    for own, (_, patches) in zip(axes, maps, strict=True):
        x, y = ("x", "y") if "x" in patches.column_names else ("longitude", "latitude")
        if x not in patches.column_names:
            raise InputError("a landscape given by its distances has no coordinates to draw")
        # The most valuable are drawn last, on top.
        east, north, area, value = (to_numpy(patches.column(name))[::-1] for name in (x, y, "area", "value"))
        sizes = shrunk * (6 + area / largest * min(400, 20_000 / crowd + 40))
        discs = own.scatter(east, north, s=sizes, c=value, cmap="viridis", norm=scale, ec="white", linewidths=0.3)
        own.margins(0.1)
        own.set_aspect(1 if x == "x" else 1 / max(np.cos(np.radians(north.mean())), 0.1), adjustable="datalim")
        own.ticklabel_format(useOffset=False, scilimits=(-5, 8))  # coordinates are read whole
        label(own, page.name(x), page.name(y))
    page.colour_bar(discs, axes, page.name("value", "patch value"))
    page.note("A disc's size shows its patch's area.")


def landscape_figure(maps: list[tuple[str, pa.Table]]) -> Figure:
    page = Page(Look())
    draw_landscapes(page, maps)
    return finished(page)
