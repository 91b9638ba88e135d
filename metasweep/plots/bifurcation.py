"""Bifurcation diagrams: the last values of each run against a swept number."""

import math

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import is_number
from metasweep.errors import InputError
from metasweep.plots.canvas import Page, label
from metasweep.plots.pixels import Trace
from metasweep.plots.view import View, floats, pieces
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable


def sample_columns(view: View) -> list[str]:
    lists = [name for name in view.data.names if pa.types.is_list(view.data.kind(name))]
    if view.data.folders:
        return [name for name in lists if name in view.measures]
    return [name for name in lists if not name.endswith(("_state", "_limit"))]


def bifurcation_figure(page: Page, view: View) -> None:
    data, x = view.data, view.x()
    names = data.pick(view.choices.response, sample_columns(view))
    if not names or not pa.types.is_list(data.kind(names[0])) or x is None or not is_number(data.kind(x)):
        raise InputError("a bifurcation diagram needs a measure of type samples, and a swept number for --x")
    name, panel = names[0], view.split([x], coloured=False)[1]
    table = pa.table({own: data.column(own) for own in dict.fromkeys([*panel, x, name])})
    usable = data.status_is("ok", "extinct")
    parts = list(pieces(table.filter(usable), panel, page))
    if lost := (~usable).sum():
        page.note(f"Not shown: {lost:,} of {len(data):,} runs, which failed or diverged.")
    axes = page.add_panels([title for title, _ in parts] or [""])
    place = view.measures[name].get("of", "total") if name in view.measures else None
    quantity = name if place is None else "total abundance" if place == "total" else f"abundance at {readable(place)}"
    for own, (_, rows) in zip(axes, parts, strict=False):
        samples = rows.column(name).combine_chunks()
        values, at = to_numpy(samples.flatten()), floats(rows, x)[to_numpy(samples.value_parent_indices())]
        Trace(own, at, values, float(np.clip(150 / math.sqrt(len(at) + 1), 0.5, 2)), color="black", alpha=0.85)
        label(own, page.name(x), page.name(name, quantity), view.choices.logarithmic())
    view.note_pooled(page, [*panel, x])
