"""Marks where runs are left out or cut short, since a figure travels without its warnings."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from metasweep.plots.canvas import Page
from metasweep.plots.view import floats

# A few failures leave a point as it is. Beyond this share, it describes the survivors and not its group.
_FEW_LOST = 0.05


def _is_count(table: pa.Table, name: str) -> bool:
    return name in table.column_names and pa.types.is_integer(table.schema.field(name).type)


def _runs(table: pa.Table, response: str) -> Any:
    """Those that count for this response. Another may also keep the ones that escaped."""
    return floats(table, f"{response}_usable" if f"{response}_usable" in table.column_names else "runs")


def _all_runs(table: pa.Table, response: str) -> Any:
    lost = f"{response}_lost"
    return _runs(table, response) + (floats(table, lost) if lost in table.column_names else 0)


def _counts(table: pa.Table, response: str) -> dict[str, Any]:
    """Each row's runs of each kind, from the columns in which a summary counts them."""
    if "runs" not in table.column_names:
        return {}
    runs = _runs(table, response)

    def column(suffix: str, default: Any) -> Any:
        return np.nan_to_num(floats(table, response + suffix)) if response + suffix in table.column_names else default

    if response == "attractors" and _is_count(table, "unsettled"):
        return {"unsettled, so the count may be too low": floats(table, "unsettled")}
    unanswered = column("_unanswered", 0 * runs)
    lost = _all_runs(table, response) - runs - unanswered
    return {
        "censored, so the mean is too low": np.round(column("_censored", 0) * runs),
        "at the floor, and left out": column("_at_floor", 0 * runs),
        "without a value, and left out": column("_missing", 0 * runs),
        "diverged without a value, and left out": unanswered,
        "failed or diverged": np.where(lost > _FEW_LOST * (runs + lost), lost, 0),
    }


def affected(table: pa.Table, response: str) -> Any:
    return sum(_counts(table, response).values(), np.zeros(len(table))) > 0


def ring(axes: Axes, x: Any, y: Any, colour: Any) -> None:
    if len(x):
        axes.scatter(x, y, s=70, facecolors="none", edgecolors=colour, linewidths=0.8, zorder=3)


def cross(axes: Axes, x: Any, colour: Any, place: int, lines: int) -> None:
    """On the axis, whose range so includes them. Each of a panel's `lines` has its own height, below the points."""
    if len(x):
        step = min(0.03, 0.15 / lines)
        style: Any = {"color": colour, "ms": 6, "mew": 1.4, "clip_on": False, "zorder": 4}
        axes.plot(x, np.full(len(x), place * step), "x", transform=axes.get_xaxis_transform(), **style)
        axes.set_ymargin(0.08 + 1.5 * step * (lines - 1))


def explain(page: Page, table: pa.Table, responses: list[str], rows: str, crossed: bool = False) -> None:
    """With `crossed`, a group without a value has a cross on the axis, for want of a point to ring."""
    for response in responses:
        if not (kinds := _counts(table, response)):
            continue
        total = _all_runs(table, response).sum()
        name = page.name(response)
        lacking = f"count of {name}" if response == "attractors" else name
        absent = ~np.isfinite(floats(table, response)) & crossed
        for what, counts in kinds.items():
            if count := counts[~absent].sum():
                page.note(f"Ringed in {name}: {count:,.0f} of {total:,.0f} {rows} are {what}.")
            if count := counts[absent].sum():
                reason = what.partition(",")[0]
                page.note(f"× on the axis, no {lacking} to show: {count:,.0f} of {total:,.0f} {rows} are {reason}.")
