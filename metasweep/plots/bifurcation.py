"""Bifurcation diagrams: the last values of each run against a swept number."""

import math
from itertools import product

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import is_number
from metasweep.errors import InputError
from metasweep.measures.places import formula_of
from metasweep.plots.canvas import MOST_PANELS, Page, label
from metasweep.plots.pixels import Trace
from metasweep.plots.view import View, floats, pieces
from metasweep.tables.arrays import to_numpy
from metasweep.tables.display import readable

_MOST_ROWS = 4


def sample_columns(view: View) -> list[str]:
    lists = [name for name in view.data.names if pa.types.is_list(view.data.kind(name))]
    if view.data.folders:
        return [name for name in lists if name in view.measures]
    return [name for name in lists if not name.endswith(("_state", "_limit"))]


def _quantity(page: Page, view: View, name: str) -> str:
    maxima = name in view.measures and view.measures[name].get("maxima")
    return page.name(name, f"local maxima of {_sampled(page, view, name)}") if maxima else _sampled(page, view, name)


def _sampled(page: Page, view: View, name: str) -> str:
    if name not in view.measures:
        return page.name(name)
    place = view.measures[name].get("of", "total")
    if isinstance(place, str) and place != "total":
        return page.name(name, page.name(place))
    is_map = any(results.manifest["spec"]["model"] in ("map", "ode") for results in view.results.values())
    what = "of the variables" if is_map else "abundance"
    return page.name(name, f"total {what}" if place == "total" else f"{'total ' * is_map}{what} at {readable(place)}")


def _shown(view: View) -> list[str]:
    """The first, or one for each variable or formula that was sampled."""
    names = view.data.pick(view.choices.response, sample_columns(view))
    places = [view.measures.get(name, {}).get("of", "total") for name in names]
    formulas = [name for name, place in zip(names, places, strict=True) if formula_of(place)]
    return names[:_MOST_ROWS] if formulas else names[:1]


def bifurcation_figure(page: Page, view: View) -> None:
    data, x, names = view.data, view.x(), _shown(view)
    has_samples = names and all(pa.types.is_list(data.kind(name)) for name in names)
    if not has_samples or x is None or not is_number(data.kind(x)):
        raise InputError("a bifurcation diagram needs a measure of type samples, and a swept number for --x")
    panel = view.split([x], coloured=False)[1]
    table = pa.table({own: data.column(own) for own in dict.fromkeys([*panel, x, *names])})
    usable = data.status_is("ok", "extinct")
    parts = list(pieces(table.filter(usable), panel, page)) or [("", table.slice(0, 0))]
    if lost := (~usable).sum():
        page.note(f"Not shown: {lost:,} of {len(data):,} runs, which failed or diverged.")
    names = names[: max(MOST_PANELS // len(parts), 1)]
    columns = len(parts) if len(names) > 1 and len(parts) <= _MOST_ROWS else None
    axes = page.add_panels([title for _ in names for title, _ in parts], columns)
    for own, (name, (_, rows)) in zip(axes, product(names, parts), strict=True):
        samples = rows.column(name).combine_chunks()
        values, at = to_numpy(samples.flatten()), floats(rows, x)[to_numpy(samples.value_parent_indices())]
        Trace(own, at, values, float(np.clip(150 / math.sqrt(len(at) + 1), 0.5, 2)), color="black", alpha=0.85)
        label(own, page.name(x), _quantity(page, view, name), view.choices.logarithmic())
    view.note_pooled(page, [*panel, x])
