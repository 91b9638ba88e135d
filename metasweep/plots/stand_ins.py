"""Rings on the points that leave runs out or cut them short, since a figure travels without its warnings."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metasweep.plots.canvas import footnote
from metasweep.plots.view import floats


def _counts(table: pa.Table, response: str) -> dict[str, Any]:
    """Each row's runs of each kind, from the columns in which a summary counts them."""
    if "runs" not in table.column_names:
        return {}
    runs = floats(table, "runs")

    def column(suffix: str, default: Any) -> Any:
        return np.nan_to_num(floats(table, response + suffix)) if response + suffix in table.column_names else default

    at_floor = column("_at_floor", 0 * runs)
    return {
        "censored, so the mean is too low": np.round(column("_censored", 0) * runs),
        "at the floor, and left out": at_floor,
        "without a value, and left out": runs - column("_runs", runs) - at_floor,
    }


def affected(table: pa.Table, response: str) -> Any:
    return sum(_counts(table, response).values(), np.zeros(len(table))) > 0


def ring(axes: Axes, x: Any, y: Any, colour: Any) -> None:
    if len(x):
        axes.scatter(x, y, s=70, facecolors="none", edgecolors=colour, linewidths=0.8, zorder=3)


def explain(figure: Figure, table: pa.Table, responses: list[str]) -> None:
    lines = [
        f"Ringed in {response}: {counts.sum():,.0f} of {floats(table, 'runs').sum():,.0f} runs are {what}."
        for response in responses
        for what, counts in _counts(table, response).items()
        if counts.any()
    ]
    footnote(figure, lines)
