"""One value for each patch, where the patch is: bars for a chain, an image for a grid, discs for anything else."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from metasweep.plots.canvas import PALETTE, Page, label, share_colours, whole_ticks
from metasweep.plots.observed import as_globe, side_by_side
from metasweep.plots.pixels import Picture, draw_bars
from metasweep.space.geometry import Geometry
from metasweep.space.parameters import SpaceParameters
from metasweep.sweep.replaying import Replay

# More would be a grey wash behind the discs.
_MOST_LINKS = 5000


@dataclass(frozen=True)
class Arrangement:
    shape: tuple[int, int] | None  # of a grid; a chain has one row
    positions: Any = None
    links: Any = None  # (links, 2), each once
    coordinates: tuple[str, str] | None = None  # what the positions measure, if anything

    @property
    def is_chain(self) -> bool:
        return self.shape is not None and self.shape[0] == 1


class PatchPanel(NamedTuple):
    title: str
    quantity: str
    values: Any
    arrangement: Arrangement


def arrangement(replay: Replay) -> Arrangement:
    """A model that says nothing of its space has a chain."""
    parameters = replay.batch.parameters
    if not isinstance(parameters, SpaceParameters):
        return Arrangement(parameters.shape if isinstance(parameters, Geometry) else (1, 0))
    space, stream = parameters.space, int(replay.batch.replicate_streams[0])
    if space.shape or not space.given:
        return Arrangement(space.shape or (1, 1))
    links = np.unique(np.sort(np.column_stack(space.links(stream)), axis=1), axis=0)
    return Arrangement(None, space.positions(stream), links, space.coordinate_names(stream))


def _draw_grid(page: Page, axes: Axes, values: Any, rows: int, columns: int) -> Picture:
    across, down = np.arange(columns + 1) + 0.5, np.arange(rows + 1) + 0.5
    field = values.reshape(rows, columns)
    field = field if np.isfinite(field).all() else np.ma.masked_invalid(field)
    picture = Picture(axes, across, down, field, Normalize(), ("columns", "rows"))
    picture.autoscale_None()
    axes.invert_yaxis()
    axes.set_aspect(1, anchor="W")
    label(axes, page.name("column"), page.name("row"))
    whole_ticks(axes.xaxis, axes.yaxis)
    return picture


def _draw_discs(page: Page, axes: Axes, values: Any, arranged: Arrangement) -> Any:
    east, north = arranged.positions.T
    if on_globe := arranged.coordinates == ("longitude", "latitude"):
        east = side_by_side(east)
    if len(arranged.links) > _MOST_LINKS:
        page.note(f"More than {_MOST_LINKS:,} links are not drawn.")
    else:
        ends: Any = np.column_stack([east, north])[arranged.links]
        axes.add_collection(LineCollection(ends, colors="0.7", linewidths=0.6, zorder=0))
    width = 72 * min(axes.bbox.size) / page.dpi
    size = float(np.clip(0.07 * width**2 / len(values), 1, 170))
    edge: Any = {"ec": "0.25", "linewidths": 0.4 * (size > 15)}
    discs = axes.scatter(east, north, s=size, c=values, cmap="viridis", rasterized=len(values) > 2000, **edge)
    axes.margins(0.1)
    if on_globe:
        as_globe(axes, east, north)
    else:
        axes.set_aspect(1, adjustable="datalim")
    if arranged.coordinates:
        axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))  # coordinates are read whole
        label(axes, page.name(arranged.coordinates[0]), page.name(arranged.coordinates[1]))
    else:
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color="0.85")
        if len(arranged.links):
            page.note("Where a patch is drawn has no meaning; only the links do.")
    return discs


def draw_patches(page: Page, axes: Axes, panel: PatchPanel) -> Any:
    """Returns what shows the values by colour, if anything does."""
    arranged, name = panel.arrangement, page.name(panel.quantity)
    if arranged.is_chain:
        draw_bars(axes, np.where(np.isfinite(panel.values), panel.values, 0), PALETTE[0])
        label(axes, page.name("patch"), name)
        whole_ticks(axes.xaxis)
        return None
    if arranged.shape:
        coloured = _draw_grid(page, axes, panel.values, *arranged.shape)
    else:
        coloured = _draw_discs(page, axes, panel.values, arranged)
    coloured.set_label(name)
    return coloured


def draw_panels(page: Page, panels: list[PatchPanel], columns: int | None = None, from_zero: bool = False) -> None:
    """Those of one quantity have one scale. Bars always stand on 0, and with `from_zero` colours reach it too."""
    size = (4, 2.8) if all(own.arrangement.is_chain for own in panels) else (3, 3)
    all_axes = page.add_panels([own.title for own in panels], columns, size)
    drawn = [draw_patches(page, axes, panel) for axes, panel in zip(all_axes, panels, strict=True)]
    for axes, panel, coloured in zip(all_axes, panels, drawn, strict=True):
        values = np.concatenate([own.values for own in panels if own.quantity == panel.quantity])
        finite = values[np.isfinite(values)]
        if len(finite) < len(values):
            page.note("A patch whose value is infinite or undefined is left blank.")
        low, high = finite.min(initial=0), finite.max(initial=0)
        high = 1 if low == high else high
        if coloured is None:
            axes.set_ylim(1.05 * low, 1.05 * high)
        elif from_zero:
            coloured.set_clim(low, high)
    share_colours(page, drawn)
