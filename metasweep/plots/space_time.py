"""Every patch of a run through time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from metasweep.errors import InputError
from metasweep.measures.passage import Passage
from metasweep.plots.canvas import Page, label, whole_ticks
from metasweep.plots.low_pass import edges_around
from metasweep.plots.moments import mark_times
from metasweep.plots.patches import arrangement
from metasweep.plots.pixels import Picture
from metasweep.plots.replays import Shown
from metasweep.plots.view import floats

_MOST_VALUES = 50_000_000
_LONG = 100  # generations, beyond which a picture gets a strip with its last ones


def can_picture(run: Shown) -> bool:
    return bool(len(run.times) * (run.subject.patches or 1) * max(len(run.replay.variables), 1) <= _MOST_VALUES)


def _add_strip(page: Page, axes: Axes, picture: Picture, times: Any, places: Any, field: Any) -> None:
    """Averaging hides a short cycle, and a picture without it would pass for an equilibrium."""
    last = 16 if axes.bbox.width / page.dpi > 2.8 else 8  # as many as stay apart
    strip = axes.inset_axes((1.04, 0, 0.22, 1))
    Picture(strip, edges_around(times[-last:]), places, field[:, -last:], picture.norm, picture.nouns)
    strip.set(xticks=[], yticks=[])
    strip.set_xlabel(f"last {last}", labelpad=18)  # below the picture's last number
    strip.spines[:].set_visible(False)
    page.note(f"The strip beside a space–time picture enlarges its last {last} {picture.nouns[0]}.")


def draw_space_time(page: Page, axes: Axes, run: Shown) -> Picture:
    if not can_picture(run):
        raise InputError(f"a space–time picture may hold {_MOST_VALUES:,} values; run fewer generations or patches")
    variable, table = run.variable, run.replay.series(patches=True)
    first = f"{variable}[" if len(run.replay.variables) > 1 else "patch_"
    if not (names := [name for name in table.column_names if name.startswith(first) and name != variable]):
        raise InputError("this model has no patches to draw")
    times = run.times[inside := run.within(run.times)]
    field = np.array([floats(table, name)[inside] for name in names])
    places, discrete = np.arange(len(names) + 1) + 0.5, run.clock == "generation"
    place, plural = ("node", "nodes") if run.subject.continuous_space else ("patch", "patches")
    nouns = "generations" if discrete else "times", plural
    picture = Picture(axes, edges_around(times), places, field, Normalize(), nouns)
    picture.autoscale_None()
    picture.set_label(page.name(variable or run.quantity))
    if run.is_series and not (arranged := arrangement(run.replay)).is_chain:
        order = "row by row" if arranged.shape else "in no spatial order"
        page.note(f"The patches are not a line, and are stacked {order}.")
    mark_times(page, axes, run, times, run.measures(Passage))
    run.note_escape(page)
    label(axes, page.name(run.clock), page.name(place))
    whole_ticks(axes.yaxis, *[axes.xaxis] * discrete)
    if run.is_series and len(times) > _LONG:
        _add_strip(page, axes, picture, times, places, field)
    return picture
