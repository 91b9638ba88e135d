"""Figures of the user's own series and landscapes."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from metasweep.errors import InputError
from metasweep.plots.canvas import MOMENT, MOST_PANELS, PALETTE, THRESHOLD, Page, label, suit_ticks
from metasweep.plots.dates import date_ticks
from metasweep.plots.fitting import finished
from metasweep.plots.look import Look
from metasweep.plots.pixels import Trace
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable
from metasweep.text import printable

if TYPE_CHECKING:
    from metasweep.analysis.detection import Detection
    from metasweep.analysis.observed import Series
    from metasweep.analysis.shift_detection import Shift

log = logging.getLogger(__name__)


def _draw_observed(page: Page, axes: Axes, series: "Series", measured: str) -> None:
    """The line joins observations only."""
    filled = series.filled
    Trace(axes, series.times, np.where(filled, np.nan, series.values), color=PALETTE[0], lw=0.9)
    if series.times.dtype.kind == "M":
        date_ticks(axes.xaxis)
    else:
        suit_ticks(axes.xaxis, series.times)
    label(axes, page.name(series.clock), page.name(series.column))
    if not filled.any():
        return
    absent = np.pad(filled, 1, constant_values=True)
    lone = ~filled & absent[:-2] & absent[2:]
    axes.plot(series.times[lone], series.values[lone], "o", ms=2.5, color=PALETTE[0])
    (page.key["interpolated"],) = axes.plot(
        series.times[filled], series.values[filled], "o", ms=3, mfc="none", mew=0.7, color="0.4"
    )
    page.note(f"Interpolated values were not observed, but count in {measured}.")


def _first(page: Page, found: list[Any], most: int) -> list[Any]:
    if len(found) > most:
        log.warning(f"drawing the first {most} of {len(found):,} series")
        page.note(f"The first {most} of {len(found):,} series.")
    return found[:most]


def detection_figure(detections: list["Detection"]) -> Figure:
    """Each series beside its variance ratio, with the peak marked: in colour if it is flagged."""
    page = Page(Look())
    shown = _first(page, detections, MOST_PANELS // 2)
    verdicts = [f"peak {own.row['ratio']:.3g}" + (f", p = {own.row['p']:.3g}" if own.row["p"] else "") for own in shown]
    titles = [title for own, verdict in zip(shown, verdicts, strict=True) for title in (own.series.title, verdict)]
    axes = page.add_panels(list(map(printable, titles)), columns=2, size=(5.2, 2.6), sharex="row")
    for own, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        series, half = own.series, own.measure.half_window
        ratios = own.measure.curve(series.values)
        _draw_observed(page, left, series, "the variance ratio")
        Trace(right, series.times[half - 1 : half - 1 + len(ratios)], ratios, color=PALETTE[0], lw=0.9)
        page.key["threshold"] = right.axhline(own.measure.threshold, color="black", **THRESHOLD)
        verdict, colour = ("peak, flagged", PALETTE[1]) if own.row["transient"] else ("peak, not flagged", "0.6")
        for panel in left, right:
            page.key[verdict] = panel.axvline(own.row["time"], color=colour, **MOMENT)
        label(right, page.name(series.clock), "variance ratio", "y")
    return finished(page)


def shift_figure(shifts: list["Shift"]) -> Figure:
    """Each series with its shift and the mean on either side, or with its one mean."""
    page = Page(Look())
    shown = _first(page, shifts, MOST_PANELS)
    titles = []
    for own in shown:
        verdict = f"shift after {readable(own.row['time'], 12)}" if own.row["shift"] else "no shift"
        note = f" ({own.row['note']})" if own.row["note"] else ""
        titles.append(f"{printable(own.series.title)}\n{verdict}, p = {own.row['p']:.2g}{note}")
    axes = page.add_panels(titles, size=(5.2, 2.8), sharex=False, sharey=False)
    for own, panel in zip(shown, axes, strict=True):
        row, times = own.row, own.series.times
        _draw_observed(page, panel, own.series, "the means")
        if not row["shift"]:
            (page.key["mean"],) = panel.plot(times[[0, -1]], [own.series.values.mean()] * 2, color="0.5", lw=1.4)
            continue
        page.key["shift"] = panel.axvline(row["time"], color=PALETTE[1], **MOMENT)
        for ends, mean in ([0, row["position"] - 1], row["before"]), ([row["position"], -1], row["after"]):
            (page.key["means before and after"],) = panel.plot(times[ends], [mean] * 2, color=PALETTE[1], lw=1.6)
    return finished(page)


class _Longitudes(ScalarFormatter):
    """East of 180°, they go on from −180°."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x - 360 if x > 180 else x, pos)


def side_by_side(longitudes: Any) -> Any:
    """With the globe cut at the widest gap between patches, which need not be at 180°."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(longitudes < ordered[gaps.argmax()], longitudes + 360, longitudes)


def as_globe(axes: Axes, east: Any, north: Any) -> None:
    aspect = 1 / max(np.cos(np.radians(north.mean())), 0.1)
    axes.xaxis.set_major_formatter(_Longitudes())
    # Filling the panel would take a wide landscape's latitudes beyond a pole.
    if np.abs(north).max() + np.ptp(east) / aspect + 0.1 * np.ptp(north) > 90:
        margin = 0.1 * max(np.ptp(north), np.ptp(east) / aspect)
        axes.set_ylim(max(north.min() - margin, -90), min(north.max() + margin, 90))
        axes.set_aspect(aspect, adjustable="box")
    else:
        axes.set_aspect(aspect, adjustable="datalim")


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
        if x == "longitude":
            east = side_by_side(east)
        discs = own.scatter(east, north, s=sizes, c=value, cmap="viridis", norm=scale, ec="white", linewidths=0.3)
        own.margins(0.1)
        if x == "longitude":
            as_globe(own, east, north)
        else:
            own.set_aspect(1, adjustable="datalim")
        own.ticklabel_format(useOffset=False, scilimits=(-5, 8))  # coordinates are read whole
        label(own, page.name(x), page.name(y))
    page.colour_bar(discs, axes, page.name("value", "patch value"))
    page.note("A disc's size shows its patch's area.")


def landscape_figure(maps: list[tuple[str, pa.Table]]) -> Figure:
    page = Page(Look())
    draw_landscapes(page, maps)
    return finished(page)
