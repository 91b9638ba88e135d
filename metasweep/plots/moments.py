"""The times that measures found, marked on a run's time axis."""

from collections.abc import Container
from math import inf
from typing import Any

from matplotlib.axes import Axes

from metasweep.measures.mean_shift import MeanShift
from metasweep.measures.mechanism.measure import LABELS, Mechanism
from metasweep.measures.reactivity import Reactivity
from metasweep.plots.canvas import MOMENT, PALETTE, Page
from metasweep.plots.replays import Shown


def _shade(page: Page, axes: Axes, name: str, row: dict[str, Any], times: Any) -> None:
    start, end = row[f"{name}_start"], row[f"{name}_end"]
    if end is not None and end >= times[0] and start <= times[-1]:
        style: Any = {"color": PALETTE[LABELS.index(row[name])], "alpha": 0.18, "lw": 0, "zorder": 0}
        page.key[f"{page.name(name)}: {row[name]}"] = axes.axvspan(max(start, times[0]), min(end, times[-1]), **style)


def mark_times(page: Page, axes: Axes, run: Shown, times: Any, only: Container[str] | None = None) -> None:
    """`only` names the few that a picture is marked with."""
    row = run.replay.row
    # A passage can be at the start, which lies just before a series.
    from_start = run.is_series and not run.choices.start and "x" not in run.choices.logarithmic()
    episodes = run.measures(Mechanism)
    for name in episodes if only is None else ():
        _shade(page, axes, name, row, times)
    # A time after a disturbance is no moment of the run.
    apart = {*episodes, *(f"{name}_peak_time" for name in run.measures(Reactivity))}
    marked = (name for name in row if name not in apart and (name.endswith("_time") or f"{name}_censored" in row))
    for index, name in enumerate(marked):
        colour = page.colour_of(name.removesuffix("_time"))  # even if unmarked, so that every figure agrees
        if row[name] is None or row.get(f"{name}_censored") or (only is not None and name not in only):
            continue
        if (from_start and only is None) if row[name] == 0 else times[0] <= row[name] <= times[-1]:
            # Two measures often find the same moment, so each puts its dots in the other's gaps.
            style: Any = MOMENT | {"ls": (index % 3, MOMENT["ls"][1])}
            if only is not None:  # any colour may lie beneath it
                axes.axvline(row[name], color="white", lw=2 * MOMENT["lw"])
            page.key[page.name(name)] = axes.axvline(row[name], color=colour, **style)


def mark_levels(page: Page, axes: Axes, run: Shown, times: Any) -> None:
    """The means on either side of a shift, on the series that they are means of."""
    row = run.replay.row
    for name, measure in run.measures(MeanShift).items():
        if not row[name] or not run.shows(measure.of):
            continue
        shift = row[f"{name}_time"]
        for level, start, end in (row[f"{name}_before"], measure.burn_in, shift), (row[f"{name}_after"], shift, inf):
            if (left := max(start, times[0])) < (right := min(end, times[-1])):
                colour = page.colour_of(name)
                page.key[f"{page.name(name)}: means"] = axes.plot([left, right], [level, level], color=colour)[0]
