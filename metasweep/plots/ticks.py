"""Tick labels that keep clear of each other."""

import math
from itertools import pairwise
from typing import Any

from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator, NullFormatter, NullLocator, ScalarFormatter

from metasweep.plots.wrapping import width_of, wrapped


class _Levels(Formatter):
    """The names of the places 0, 1, …, and how they are broken into lines at present."""

    def __init__(self, names: list[str]) -> None:
        self.names = self.shown = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        # Two dollars would start a formula, and ticks are made anew without their settings.
        return self.shown[round(x)].replace("$", r"\$") if 0 <= round(x) < len(self.shown) else ""


def name_levels(axis: Any, names: list[str]) -> None:
    # More than this are never all legible, and each tick takes time.
    axis.set_ticks(range(0, len(names), math.ceil(len(names) / 60)))
    axis.set_major_formatter(_Levels(names))


def _length(axis: Any) -> float:
    """In points."""
    box = axis.axes.bbox
    return float((box.width if axis.axis_name == "x" else box.height) * 72 / axis.figure.dpi)


def fit_levels(axis: Any, size: float, depth: float) -> None:
    """Wrapped side by side if their words allow, or else across the axis, `depth` points deep at most."""
    if not isinstance(levels := axis.get_major_formatter(), _Levels):
        return
    count = len(levels.names)
    room = _length(axis) / count - 0.6 * size
    words = (word for name in levels.names for word in name.replace("_", "_ ").split())
    beside = axis.axis_name == "x" and all(width_of(word, size) <= room for word in words)
    levels.shown = [wrapped(name, room if beside else depth, size, 1.5 * depth) for name in levels.names]
    if axis.axis_name == "x":
        axis.set_tick_params(labelrotation=0 if beside else 90)
    step = math.ceil(max(count * 1.2 * size / max(_length(axis), 1), count / 60))
    axis.set_ticks(range(0, count, step))


def shown_ticks(axis: Any, minor: bool = False) -> list[tuple[float, Text]]:
    """The places and labels that are drawn; matplotlib keeps others beyond the limits."""
    labels = axis.get_ticklabels(minor=minor)
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low) * (axis.get_scale() == "linear")
    pairs = zip(axis.get_ticklocs(minor=minor), labels, strict=False)
    return [(place, text) for place, text in pairs if low - slack <= place <= high + slack and text.get_text()]


def _touch(axis: Any, ticks: list[tuple[float, Text]], renderer: Any) -> bool:
    boxes = [text.get_window_extent(renderer) for _, text in sorted(ticks, key=lambda tick: tick[0])]
    gap = renderer.points_to_pixels(1.5 if axis.axis_name == "x" else 0.2)
    return any(first.padded(gap).overlaps(second.padded(gap)) for first, second in pairwise(boxes))


def thin(axis: Any, renderer: Any) -> bool:
    """Leave out numbers that run into each other, and say whether there were any."""
    if isinstance(axis.get_major_formatter(), _Levels):
        return False
    major = shown_ticks(axis)
    minor = shown_ticks(axis, minor=True) if axis.get_scale() == "log" else []
    if not _touch(axis, major + minor, renderer):
        return False
    if minor:
        axis.set_minor_formatter(NullFormatter())
        if len(major) < 2:  # within a decade, plain numbers are shorter
            axis.set_major_locator(MaxNLocator(3))
            axis.set_major_formatter(ScalarFormatter())
            axis.set_minor_locator(NullLocator())
    else:
        step = next(step for step in range(2, len(major) + 1) if not _touch(axis, major[::step], renderer))
        axis.set_ticks([place for place, _ in major[::step]])
    return True
