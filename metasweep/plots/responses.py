"""Responses and counts of attractors against one column, with their intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metasweep.analysis.data import is_number
from metasweep.analysis.groups import Groups
from metasweep.analysis.summary import summary_table
from metasweep.errors import InputError
from metasweep.plots.canvas import Page, label, suit_ticks, whole_ticks
from metasweep.plots.dates import date_places, date_ticks
from metasweep.plots.gaps import long_gaps, skipped
from metasweep.plots.lines import Line, cut_wild_intervals, draw_panel, has_room, hide_off_log, note_intervals
from metasweep.plots.quantities import axis_title, coarsen, is_share, response_scale, response_title
from metasweep.plots.stand_ins import affected, explain
from metasweep.plots.ticks import name_levels
from metasweep.plots.view import FEW, View, floats, line_styles, pieces, titles
from metasweep.tables.arrays import to_arrow


def _line(view: View, name: str, rows: pa.Table, response: str, at: Any) -> Line:
    names = [own if own in rows.column_names else response for own in (response, f"{response}_low", f"{response}_high")]
    value, low, high = (response_scale(view, response) * floats(rows, own) for own in names)
    return Line(name, at, value, low, high, affected(rows, response), floats(rows, "runs").max() == 1)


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


@dataclass
class _Across:
    """The horizontal axis: a quantity, dates, levels, or without a column all runs in one place."""

    view: View
    column: str | None
    is_quantity: bool
    dates: dict[str, float]

    @classmethod
    def of(cls, view: View) -> "_Across":
        x = view.x()
        if x is None and not view.data.folders:
            raise InputError(f"{view.data.place}: name the column for the horizontal axis with --x")
        is_quantity = x is not None and is_number(view.data.kind(x))
        return cls(view, x, is_quantity, date_places(view.data, x) if x else {})

    @property
    def columns(self) -> list[str]:
        return [self.column] if self.column else []

    @property
    def numeric(self) -> bool:
        return self.is_quantity or bool(self.dates)

    @property
    def scales(self) -> str:
        """The logarithmic axes."""
        asked = self.view.choices.logarithmic()
        return asked if self.is_quantity else asked.replace("x", "")

    def bin_if_crowded(self) -> None:
        data = self.view.data
        if self.column and self.is_quantity and Groups(data, self.columns).count > 60 and "x" not in self.scales:
            coarsen(self.view, self.column, min(40, max(len(data) // 12, 5)))

    def placed(self, page: Page, table: pa.Table) -> pa.Table:
        """With dates as numbers. Runs that have no place on the axis get a note."""
        x = self.column
        if x and self.dates:
            table = _in_time(table, x, self.dates)
        if x and self.numeric and (unplaced := floats(table, "runs")[np.isnan(floats(table, x))].sum()):
            page.note(f"Not shown: {unplaced:,.0f} of the {self.view.rows}, without a value of {page.name(x)}.")
        return table

    def ticks(self, table: pa.Table) -> dict[str, int]:
        """The place of each level."""
        return {} if self.numeric else {tick: place for place, tick in enumerate(titles(table, self.columns))}

    def mark(self, axes: Axes, table: pa.Table) -> None:
        if self.dates:
            date_ticks(axes.xaxis)
        elif self.column and self.numeric:
            suit_ticks(axes.xaxis, floats(table, self.column))
        else:
            ticks = self.ticks(table)
            name_levels(axes.xaxis, [tick or "all runs" for tick in ticks])
            axes.set_xlim(-0.5, len(ticks) - 0.5)


def _lines(
    page: Page, view: View, responses: list[str], tabulate: Callable[[list[str]], pa.Table], apart: bool = False
) -> None:
    """Responses get a row of panels each, or with `--colour response` a colour each."""
    across = _Across.of(view)
    x, numeric, scales = across.column, across.numeric, across.scales
    colour, panel = view.split(across.columns, coloured=not view.overlaid, apart=apart)
    has_shares = any(is_share(view, name) for name in responses)
    if has_shares:
        across.bin_if_crowded()
    by = list(dict.fromkeys([*panel, *colour, *across.columns]))
    table = across.placed(page, tabulate(by))
    parts = list(pieces(table, panel, page))
    sets = [responses] if view.overlaid else [[name] for name in responses]
    styles = line_styles(responses if view.overlaid else titles(table, colour))
    ticks = across.ticks(table)

    def places(name: str, rows: pa.Table) -> Any:
        if x and numeric:
            return floats(rows, x) - view.data.widths.get(x, 0) / 2
        shift = 0.5 * (list(styles).index(name) + 0.5) / len(styles) - 0.25
        return np.array([ticks[tick] for tick in titles(rows, across.columns)]) + shift

    def lines_of(shown: list[str], part: pa.Table) -> list[Line]:
        found = []
        for response, (level, rows) in product(shown, pieces(part, colour)):
            name = response if view.overlaid else level
            line = _line(view, name, rows, response, places(name, rows))
            hide_off_log(page, line, scales)
            if x and numeric:
                line.break_after(_gaps(floats(rows, x), floats(table, x), view.data.widths.get(x, 0), "x" in scales))
            found.append(line)
        return found

    contents = [(shown, lines_of(shown, part)) for shown, (_, part) in product(sets, parts)]
    every = [line for _, lines in contents for line in lines]
    bars = not numeric or all(line.size <= FEW for line in every)
    note_intervals(page, every, bars)
    by_row = len(sets) > 1 and 1 < len(parts) <= 4
    sharing = "row" if by_row else len(sets) == 1
    axes = page.add_panels([title for title, _ in parts] * len(sets), len(parts) if by_row else None, sharey=sharing)
    for start, shown in zip(range(0, len(axes), len(parts)), sets, strict=True):
        if not (is_share(view, shown[0]) or "y" in scales):
            row = slice(start, start + len(parts))
            cut_wild_intervals(page, axes[row], [line for _, lines in contents[row] for line in lines])
    for own, (shown, lines) in zip(axes, contents, strict=True):
        draw_panel(page, own, lines, styles, numeric, bars)
        if len(shown) == 1:
            y = response_title(page, view, shown[0])
        else:
            y = page.name("value", f"% of {view.rows}" if has_shares else None)
        label(own, axis_title(page, view, x) if x else "", y, scales, areas=True)
        across.mark(own, table)
    if colour or view.overlaid:
        marked = any(has_room(axes[0], line) for line in every) or not numeric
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
