"""Responses and counts of attractors against one column, with their intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from metasweep.analysis.data import is_number
from metasweep.analysis.groups import Groups
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots.canvas import OFF_LOG, Page, label, suit_ticks, whole_ticks
from metasweep.plots.dates import date_places, date_ticks
from metasweep.plots.gaps import long_gaps, skipped
from metasweep.plots.pixels import Trace, draw_band
from metasweep.plots.quantities import axis_title, coarsen, is_share, response_scale, response_title
from metasweep.plots.stand_ins import affected, cross, explain, ring
from metasweep.plots.ticks import name_levels
from metasweep.plots.view import FEW, View, floats, line_styles, pieces, titles
from metasweep.tables.arrays import to_arrow

_MOST_MARKERS = 60
_WILD = 20  # times the largest value
_MOST_OFFSET = 20  # points on a line, beyond which an offset would reach the next value


@dataclass
class _Line:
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


def _line(view: View, name: str, rows: pa.Table, response: str, at: Any) -> _Line:
    names = [own if own in rows.column_names else response for own in (response, f"{response}_low", f"{response}_high")]
    value, low, high = (response_scale(view, response) * floats(rows, own) for own in names)
    return _Line(name, at, value, low, high, affected(rows, response), floats(rows, "runs").max() == 1)


def _hide_off_log(page: Page, line: _Line, scales: str) -> None:
    """Otherwise a line would run to the edge of the panel, as if there were values on the way."""
    off_x = (line.at <= 0) & ("x" in scales)
    hidden = off_x | (line.value <= 0) & ("y" in scales)
    if hidden.any():
        page.note(OFF_LOG)
        line.value, line.low, line.high = np.where(hidden, np.nan, [line.value, line.low, line.high])
        line.at, line.affected = np.where(off_x, np.nan, line.at), line.affected & ~hidden


def _has_room(axes: Axes, line: _Line) -> bool:
    """For markers, which matplotlib moves to whole pixels."""
    return line.size <= max(min(_MOST_MARKERS, axes.bbox.width / 5), FEW)


def _draw_bars(axes: Axes, line: _Line, style: dict[str, Any], joined: bool) -> None:
    if _has_room(axes, line):
        spread = np.abs([line.value - line.low, line.high - line.value])
        axes.errorbar(line.at, line.value, spread, **style, ms=4, lw=1.2 * joined, elinewidth=1.2)
    else:
        ends = np.column_stack([line.low, line.high, np.full(len(line.at), np.nan)])
        Trace(axes, np.repeat(line.at, 3), ends.ravel(), color=style["color"], lw=0.6)
        Trace(axes, line.at, line.value, 3, color=style["color"])


def _draw_band(axes: Axes, line: _Line, style: dict[str, Any]) -> None:
    if _has_room(axes, line):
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


def _note_intervals(page: Page, lines: list[_Line], bars: bool) -> None:
    drawn = {
        "bands": not bars and any(line.has_band for line in lines),
        "bars": any(line.has_intervals if bars else line.lone.any() for line in lines),
    }
    if names := " and ".join(name for name, is_drawn in drawn.items() if is_drawn):
        page.note(f"{names.capitalize()} are 95 % intervals.")


def _would_hide(lines: list[_Line], bars: bool) -> bool:
    """Whether one colour's bars or points would lie on another's."""
    if len(lines) < 2 or max(line.size for line in lines) > _MOST_OFFSET:
        return False
    if any(line.has_intervals for line in lines):
        lone = [place for line in lines for place in line.at[line.lone]]
        return bars or (len(set(lone)) < len(lone) and not any(line.has_band for line in lines))
    points = [point for line in lines for point in zip(line.at, line.value, strict=True)]
    return len(set(points)) < len(points)


def _cut_wild_intervals(page: Page, axes: list[Axes], lines: list[_Line]) -> None:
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


def _draw_panel(page: Page, axes: Axes, lines: list[_Line], styles: dict[str, Any], numeric: bool, bars: bool) -> None:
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


def _gaps(at: Any, everyones: Any, width: float, logarithmic: bool) -> Any:
    """The steps that are not joined. A few values are often uneven by design, as doses are."""
    if width:
        return np.diff(at) > 1.5 * width
    return skipped(at, everyones) | (long_gaps(at, logarithmic) & (len(np.unique(everyones)) > FEW))


def _in_time(table: pa.Table, x: str, dates: dict[str, float]) -> pa.Table:
    """With the dates as their places on the axis, and in that order."""
    at = np.array([dates.get(date, np.nan) for date in table.column(x).to_pylist()])
    placed = table.set_column(table.column_names.index(x), x, to_arrow(at, pa.float64()))
    return placed.take(to_arrow(np.argsort(at, kind="stable"), pa.int64()))


def _lines(
    page: Page, view: View, responses: list[str], tabulate: Callable[[list[str]], pa.Table], apart: bool = False
) -> None:
    """Responses get a row of panels each, or with `--colour response` a colour each."""
    x = view.x()
    if x is None and not view.data.folders:
        raise InputError(f"{view.data.place}: name the column for the horizontal axis with --x")
    across = [x] if x else []
    is_quantity = x is not None and is_number(view.data.kind(x))
    dates = date_places(view.data, x) if x else {}
    numeric = is_quantity or bool(dates)
    scales = view.choices.logarithmic() if is_quantity else view.choices.logarithmic().replace("x", "")
    colour, panel = view.split(across, coloured=not view.overlaid, apart=apart)
    noisy = any(is_share(view, name) for name in responses)
    if x and is_quantity and noisy and Groups(view.data, across).count > 60 and "x" not in scales:
        coarsen(view, x, min(40, max(len(view.data) // 12, 5)))
    table = tabulate(by := list(dict.fromkeys([*panel, *colour, *across])))
    if x and dates:
        table = _in_time(table, x, dates)
    if x and numeric and (unplaced := floats(table, "runs")[np.isnan(floats(table, x))].sum()):
        page.note(f"Not shown: {unplaced:,.0f} of the {view.rows}, without a value of {page.name(x)}.")
    parts = list(pieces(table, panel, page))
    sets = [responses] if view.overlaid else [[name] for name in responses]
    styles = line_styles(responses if view.overlaid else titles(table, colour))
    ticks = {} if numeric else {tick: place for place, tick in enumerate(titles(table, across))}

    def places(name: str, rows: pa.Table) -> Any:
        if x and numeric:
            return floats(rows, x) - view.data.widths.get(x, 0) / 2
        shift = 0.5 * (list(styles).index(name) + 0.5) / len(styles) - 0.25
        return np.array([ticks[tick] for tick in titles(rows, across)]) + shift

    def lines_of(shown: list[str], part: pa.Table) -> list[_Line]:
        found = []
        for response, (level, rows) in product(shown, pieces(part, colour)):
            name = response if view.overlaid else level
            line = _line(view, name, rows, response, places(name, rows))
            _hide_off_log(page, line, scales)
            if x and numeric:
                line.break_after(_gaps(floats(rows, x), floats(table, x), view.data.widths.get(x, 0), "x" in scales))
            found.append(line)
        return found

    contents = [(shown, lines_of(shown, part)) for shown, (_, part) in product(sets, parts)]
    every = [line for _, lines in contents for line in lines]
    bars = not numeric or all(line.size <= FEW for line in every)
    _note_intervals(page, every, bars)
    by_row = len(sets) > 1 and 1 < len(parts) <= 4
    sharing = "row" if by_row else len(sets) == 1
    axes = page.add_panels([title for title, _ in parts] * len(sets), len(parts) if by_row else None, sharey=sharing)
    for start, shown in zip(range(0, len(axes), len(parts)), sets, strict=True):
        if not (is_share(view, shown[0]) or "y" in scales):
            row = slice(start, start + len(parts))
            _cut_wild_intervals(page, axes[row], [line for _, lines in contents[row] for line in lines])
    for own, (shown, lines) in zip(axes, contents, strict=True):
        _draw_panel(page, own, lines, styles, numeric, bars)
        if len(shown) == 1:
            y = response_title(page, view, shown[0])
        else:
            y = page.name("value", f"% of {view.rows}" if noisy else None)
        label(own, axis_title(page, view, x) if x else "", y, scales, areas=True)
        if dates:
            date_ticks(own.xaxis)
        elif x and numeric:
            suit_ticks(own.xaxis, floats(table, x))
        else:
            name_levels(own.xaxis, [tick or "all runs" for tick in ticks])
            own.set_xlim(-0.5, len(ticks) - 0.5)
    if colour or view.overlaid:
        marked = any(_has_room(axes[0], line) for line in every) or not numeric
        for name, style in styles.items():
            page.key[page.name(name) if view.overlaid else name] = Line2D(
                [], [], **style, ms=4 * marked, lw=1.2 * numeric
            )
        page.key_title = ", ".join(map(page.name, colour))
    explain(page, table, responses, view.rows, crossed=True)
    view.note_pooled(page, by, warn=apart)


def response_figure(page: Page, view: View) -> None:
    """Each response against one column, with its 95 % interval."""
    responses = view.responses()
    _lines(page, view, responses, lambda by: summary_table(view.data, by, responses, missing=True))


def counts_figure(page: Page, view: View) -> None:
    """The number of attractors against one column."""
    from metasweep.analysis.attractors import Census

    def totals(by: list[str]) -> pa.Table:
        table = Census(view.data, by, view.response()).totals()
        # Where nothing settled, the number of attractors is unknown and not 0.
        counts = floats(table, "attractors")
        known = to_arrow(counts, pa.float64(), missing=counts == 0)
        return table.set_column(table.column_names.index("attractors"), "attractors", known)

    _lines(page, view, ["attractors"], totals, apart=True)
    first = page.panels[0]  # the others share its axis
    whole_ticks(first.yaxis)
    if first.get_yscale() == "linear":  # without a 0, beside which a cross would read as a count
        top = first.get_ylim()[1]
        first.set_yticks([1, *(tick for tick in first.get_yticks() if 1 < tick <= top)])
