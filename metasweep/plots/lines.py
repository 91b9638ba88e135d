"""Points with their intervals, drawn as bars or bands, one colour beside another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.transforms import ScaledTranslation

from metasweep.plots.canvas import OFF_LOG, Page
from metasweep.plots.pixels import Trace, draw_band
from metasweep.plots.stand_ins import cross, ring
from metasweep.plots.view import FEW

_MOST_MARKERS = 60
_WILD = 20  # times the largest value
_MOST_OFFSET = 20  # points on a line, beyond which an offset would reach the next value


@dataclass
class Line:
    """One colour's points in one panel."""

    name: str
    at: Any
    value: Any
    low: Any
    high: Any
    affected: Any
    single: bool  # whether each point is one run

    @property
    def has_intervals(self) -> bool:
        return bool((self.high > self.low).any())

    @property
    def lone(self) -> Any:
        """The points whose interval no band shows, since neither neighbour has one."""
        known = np.pad(np.isfinite(self.high - self.low), 1)
        return (self.high > self.low) & ~known[:-2] & ~known[2:]

    @property
    def has_band(self) -> bool:
        return bool(((self.high > self.low) & ~self.lone).any())

    def break_after(self, steps: Any) -> None:
        """With a point that has no place, which nothing joins."""
        joined = np.isfinite(np.diff(self.value))
        before = np.flatnonzero(steps & joined) + 1
        columns = [self.at, self.value, self.low, self.high]
        self.at, self.value, self.low, self.high = np.insert(columns, before, np.nan, axis=1)
        self.affected = np.insert(self.affected, before, False)

    @property
    def size(self) -> int:
        return int(np.isfinite(self.at).sum())

    @property
    def scatters(self) -> bool:
        """Too much for a line to help."""
        value = self.value[np.isfinite(self.value)]
        return bool(self.single and len(value) and np.abs(np.diff(value)).sum() > 6 * np.ptp(value))


def hide_off_log(page: Page, line: Line, scales: str) -> None:
    """Otherwise a line would run to the edge of the panel, as if there were values on the way."""
    off_x = (line.at <= 0) & ("x" in scales)
    hidden = off_x | (line.value <= 0) & ("y" in scales)
    if hidden.any():
        page.note(OFF_LOG)
        line.value, line.low, line.high = np.where(hidden, np.nan, [line.value, line.low, line.high])
        line.at, line.affected = np.where(off_x, np.nan, line.at), line.affected & ~hidden


def has_room(axes: Axes, line: Line) -> bool:
    """For markers, which matplotlib moves to whole pixels."""
    return line.size <= max(min(_MOST_MARKERS, axes.bbox.width / 5), FEW)


def _draw_bars(axes: Axes, line: Line, style: dict[str, Any], joined: bool) -> None:
    if has_room(axes, line):
        spread = np.abs([line.value - line.low, line.high - line.value])
        axes.errorbar(line.at, line.value, spread, **style, ms=4, lw=1.2 * joined, elinewidth=1.2)
    else:
        ends = np.column_stack([line.low, line.high, np.full(len(line.at), np.nan)])
        Trace(axes, np.repeat(line.at, 3), ends.ravel(), color=style["color"], lw=0.6)
        Trace(axes, line.at, line.value, 3, color=style["color"])


def _draw_band(axes: Axes, line: Line, style: dict[str, Any]) -> None:
    if has_room(axes, line):
        axes.plot(line.at, line.value, **style, ms=3, lw=0 if line.scatters else 1.2)
    else:
        Trace(axes, line.at, line.value, 3 * line.scatters, color=style["color"], lw=1.2)
        known = np.pad(np.isfinite(line.value), 1)
        if (unjoined := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            Trace(axes, line.at[unjoined], line.value[unjoined], 3, color=style["color"])
    if line.has_band:
        draw_band(axes, line.at, line.low, line.high, style["color"])
    if (lone := line.lone).any():
        axes.vlines(line.at[lone], line.low[lone], line.high[lone], color=style["color"], lw=1.2)


def note_intervals(page: Page, lines: list[Line], bars: bool) -> None:
    drawn = {
        "bands": not bars and any(line.has_band for line in lines),
        "bars": any(line.has_intervals if bars else line.lone.any() for line in lines),
    }
    if names := " and ".join(name for name, is_drawn in drawn.items() if is_drawn):
        page.note(f"{names.capitalize()} are 95 % intervals.")


def _would_hide(lines: list[Line], bars: bool) -> bool:
    """Whether one colour's bars or points would lie on another's."""
    if len(lines) < 2 or max(line.size for line in lines) > _MOST_OFFSET:
        return False
    if any(line.has_intervals for line in lines):
        lone = [place for line in lines for place in line.at[line.lone]]
        return bars or (len(set(lone)) < len(lone) and not any(line.has_band for line in lines))
    points = [point for line in lines for point in zip(line.at, line.value, strict=True)]
    return len(set(points)) < len(points)


def cut_wild_intervals(page: Page, axes: list[Axes], lines: list[Line]) -> None:
    """A few skewed values can have an interval so wide that it would flatten every point."""
    sizes = np.abs(np.concatenate([line.value for line in lines]))
    ends = np.abs(np.concatenate([end for line in lines for end in (line.low, line.high)]))
    largest = np.nanmax(sizes, initial=0)
    if not 0 < _WILD * largest < np.nanmax(ends, initial=0):
        return
    limit = 3 * largest
    for line in lines:  # beyond the frame, but not so far that drawing overflows
        line.low, line.high = np.clip([line.low, line.high], -2 * limit, 2 * limit)
    lowest = max(min(np.nanmin(line.low, initial=0) for line in lines), -limit)
    for own in axes:
        own.set_ylim(lowest - 0.1 * largest, limit)
    page.note("Some intervals reach beyond the axis.")


def _move_aside(axes: Axes, artists: list[Any], points: float) -> None:
    """On the page and not in the data, so that the values stay exact and any scale will do."""
    moved = axes.transData + ScaledTranslation(points / 72, 0, axes.figure.dpi_scale_trans)
    for artist in artists:
        if isinstance(artist, PathCollection):
            artist.set_offset_transform(moved)
        else:
            artist.set_transform(moved)


def draw_panel(page: Page, axes: Axes, lines: list[Line], styles: dict[str, Any], numeric: bool, bars: bool) -> None:
    aside = numeric and _would_hide(lines, bars)
    width = axes.bbox.width * 72 / page.dpi
    step = max(min(4, 0.1 * width / len(lines)), 1.6)  # in points, and always more than a bar is thick
    for index, line in enumerate(lines):
        before, style = set(axes.get_children()), styles[line.name]
        if bars:
            _draw_bars(axes, line, style, joined=numeric)
        else:
            _draw_band(axes, line, style)
        present = np.isfinite(line.value)
        ring(axes, line.at[line.affected & present], line.value[line.affected & present], style["color"])
        if aside:
            added = [artist for artist in axes.get_children() if artist not in before]
            _move_aside(axes, added, step * (index - (len(lines) - 1) / 2))
        cross(axes, line.at[line.affected & ~present], style["color"], list(styles).index(line.name), len(styles))
    if aside:
        axes.set_xmargin(0.04 + 0.7 * step * len(lines) / width)
        page.note("Colours are offset sideways for clarity.")
