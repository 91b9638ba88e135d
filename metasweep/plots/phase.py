"""A run's states as points: one quantity against another, or against itself a generation earlier."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from metasweep.errors import InputError
from metasweep.measures.places import Place
from metasweep.plots.canvas import Page, label
from metasweep.plots.replays import Shown
from metasweep.sweep.replaying import read_places


def _dots(page: Page, axes: Axes, run: Shown, times: Any, x: Any, y: Any) -> Any:
    """Not joined, since a map has no states between its generations."""
    size = float(np.clip(2000 / max(len(times), 1), 3, 16))
    dots = axes.scatter(x, y, c=times, s=size, lw=0, cmap="viridis", rasterized=True)
    dots.set_label(page.name(run.clock))
    if lost := int((~np.isfinite(x) | ~np.isfinite(y)).sum()):
        page.note(f"{lost:,} of {len(times):,} points are infinite or undefined, and are not drawn.")
    run.note_escape(page)
    return dots


def _path(page: Page, axes: Axes, run: Shown, times: Any, x: Any, y: Any) -> Any:
    points = np.column_stack([x, y])
    pieces: Any = np.stack([points[:-1], points[1:]], axis=1)
    path = LineCollection(pieces, array=times[1:], cmap="viridis", lw=0.9, capstyle="round", rasterized=True)
    axes.add_collection(path)
    # A collection's own limits are wrong on an axis that later becomes logarithmic.
    axes.plot(x, y, lw=0)
    path.set_label(page.name(run.clock))
    run.note_escape(page)
    return path


def draw_return_map(page: Page, axes: Axes, run: Shown) -> Any:
    times, values = run.times[inside := run.within(run.times)], run.values[inside]
    dots, name = _dots(page, axes, run, times[:-1], values[:-1], values[1:]), run.name(page)
    label(axes, f"{name} at t", f"{name} at t + {run.subject.clock.interval:g}", run.choices.logarithmic())
    return dots


def _chosen(text: str | None, flag: str) -> Place | None:
    if text is not None and len(places := read_places(text, flag)) > 1:
        raise InputError(f"{flag} takes one variable or formula, not '{text}'")
    return None if text is None else places[0]


def _axes_of(run: Shown) -> list[Place]:
    """What the user chose, completed by the first other variables."""
    x, y = _chosen(run.choices.x, "--x"), _chosen(run.choices.y, "--y")
    if run.choices.of is not None:
        if x is not None or y is not None:
            raise InputError("a phase plot takes --x and --y, or --of for one quantity against its own past")
        return [run.choices.of]
    others = iter(name for name in run.replay.variables or ["total"] if name not in (x, y))
    both = (next(others, None) if own is None else own for own in (x, y))
    return [own for own in both if own is not None]


def draw_phase(page: Page, axes: Axes, run: Shown) -> Any:
    if not run.is_series:
        raise InputError("a phase plot needs a model with variables; use --kind series")
    across, *others = map(run.showing, _axes_of(run))
    if not others:
        return draw_return_map(page, axes, across)
    across, up = across.smooth, others[0].smooth
    inside, draw = across.within(across.times), _path if run.subject.clock.continuous else _dots
    drawn = draw(page, axes, run, across.times[inside], across.values[inside], up.values[inside])
    label(axes, across.name(page), up.name(page), run.choices.logarithmic())
    return drawn
