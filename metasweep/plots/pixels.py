"""Pictures, lines and bars that pass through a low-pass filter whenever they are drawn, at any size and format.

matplotlib picks one cell for each pixel, moves dots and bars to whole pixels, and smooths a line over one pixel only.
Each of these beats against a short cycle, and shows a long one that is not there.
"""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from metasweep.plots.low_pass import averaged, weights

# A viewer draws an SVG or a PDF again on its own pixels, so these hold no finer detail than a screen does.
SCREEN_DPI = 120
_WIDE = 8  # pixels, from which a cell or a bar keeps its sharp edges
_SHARP = 0.35  # the blur that leaves them so
_FINE_DPI = 600  # at which lines and dots are drawn before they are averaged
_CHUNK = 9_000  # points of a line, fewer than make matplotlib cut it up
_MOST_FINE = 40_000_000  # pixels of that drawing


class _Raster:
    """The output's pixels that an axes covers."""

    def __init__(self, axes: Any, renderer: Any) -> None:
        self.renderer, self.zoom = renderer, renderer.get_image_magnification()
        self.left, self.bottom, right, top = np.round(axes.bbox.extents * self.zoom).astype(int)
        self.width, self.height = max(right - self.left, 1), max(top - self.bottom, 1)
        self.dpi = renderer.points_to_pixels(72) * self.zoom
        # Only the vector formats leave it to a viewer to scale their images.
        self.blur = max(self.dpi / SCREEN_DPI, 1) if renderer.option_scale_image() else 1
        self.from_display = Affine2D().scale(self.zoom).translate(-self.left, -self.bottom)

    def paste(self, artist: Any, colours: Any) -> None:
        """`colours` are RGBA bytes, with the bottom row first."""
        context = self.renderer.new_gc()
        context.set_clip_rectangle(artist.axes.bbox)
        self.renderer.draw_image(context, self.left / self.zoom, self.bottom / self.zoom, np.ascontiguousarray(colours))
        context.restore()

    def print_finely(self, artist: Any, path: Path, colour: Any, stroke: float = 0, dot: float = 0) -> None:
        """Draw `path`, given in pixels, on finer ones and average them: stroked, as dots, or else filled."""
        wanted = max(math.ceil(_FINE_DPI / self.dpi), 2)
        factor = max(min(wanted, math.isqrt(_MOST_FINE // (self.width * self.height))), 1)
        fine: Any = RendererAgg(self.width * factor, self.height * factor, self.dpi * factor)
        context, enlarged, black = fine.new_gc(), Affine2D().scale(factor), (0, 0, 0, 1)
        context.set_snap(False)
        context.set_linewidth(stroke)
        if dot:
            radius = Affine2D().scale(fine.points_to_pixels(dot) / 2)
            fine.draw_markers(context, Path.unit_circle(), radius, path, enlarged, black)
        elif stroke:
            # Agg cannot take a long line at once, and its own chunks leave out a segment between them.
            for start in range(0, len(path), _CHUNK):
                fine.draw_path(context, Path(np.asarray(path.vertices)[start : start + _CHUNK + 1]), enlarged)
        else:
            fine.draw_path(context, path, enlarged, black)
        ink = np.asarray(fine.buffer_rgba())[::-1, :, 3].astype(np.float32)
        blur = max(0.6 * self.blur, 1) if dot else self.blur  # a dot's own width does the rest
        # Periods run from left to right, so heights stay sharp.
        down = weights(np.arange(ink.shape[0] + 1) / factor, self.height, _SHARP)
        across = weights(np.arange(ink.shape[1] + 1) / factor, self.width, blur)
        *tint, opacity = to_rgba(colour, artist.get_alpha())
        colours = np.empty((self.height, self.width, 4), dtype=np.uint8)
        colours[..., :3] = np.round(255 * np.array(tint))
        colours[..., 3] = np.round(opacity * averaged(ink, down.astype(np.float32), across.astype(np.float32)))
        self.paste(artist, colours)


class Picture(Collection):
    """Cells coloured by their values. `nouns` say what its columns and its rows are, for the reader."""

    def __init__(self, axes: Axes, x_edges: Any, y_edges: Any, values: Any, norm: Any, nouns: tuple[str, str]) -> None:
        super().__init__(cmap=matplotlib.colormaps["viridis"], norm=norm)
        self._edges, self.nouns = (x_edges, y_edges), nouns
        self.set_array(values)
        self.set_paths([])  # it has no outlines, but the layout asks for them
        axes.add_collection(self, autolim=False)
        for set_limits, edges, scale in (
            (axes.set_xlim, x_edges, axes.get_xscale()),
            (axes.set_ylim, y_edges, axes.get_yscale()),
        ):
            shown = edges[edges > 0] if scale == "log" and (edges > 0).sum() > 1 else edges
            set_limits(shown[0], shown[-1])

    def _displayed(self, side: int) -> Any:
        axes: Any = self.axes
        points = np.ones((len(self._edges[side]), 2))
        points[:, side] = self._edges[side]
        return axes.transData.transform(points)[:, side]

    def blended(self) -> list[str]:
        """The nouns whose cells are so narrow, on the figure or on a screen, that a cycle of two fades."""
        dpi = self.figure.dpi
        widths = (np.median(np.abs(np.diff(self._displayed(side)))) * min(SCREEN_DPI / dpi, 1) for side in (0, 1))
        return [noun for noun, width in zip(self.nouns, widths, strict=True) if width < 2.5]

    def _weights(self, raster: _Raster, side: int) -> Any:
        edges = self._displayed(side) * raster.zoom - (raster.left, raster.bottom)[side]
        wide = np.abs(np.diff(edges)).min() >= _WIDE * raster.blur
        return weights(edges, (raster.width, raster.height)[side], _SHARP if wide else raster.blur)

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        raster = _Raster(self.axes, renderer)
        raster.paste(self, self._colours(self._weights(raster, 1), self._weights(raster, 0)))

    def _colours(self, down: Any, across: Any) -> Any:
        values: Any = self.get_array()
        means = averaged(values.filled(0), down, across)
        if np.ma.is_masked(values):
            covered = averaged((~values.mask).astype(np.float32), down, across)
        else:
            covered = np.outer(down.sum(axis=1), across.sum(axis=1))
        # Rounded, or a flat field that lies on the border of two colours would show its last digits as a pattern.
        shades: Any = self.norm(means / np.maximum(covered, 1e-12))
        colours = self.get_cmap()(shades.round(4), bytes=True)
        colours[..., 3] = np.round(255 * covered)
        return colours


class Mosaic(Picture):
    """Cells of given colours, (rows, columns, 3). Kinds have no order, so their colours blend, not their numbers."""

    def __init__(self, axes: Axes, x_edges: Any, y_edges: Any, colours: Any) -> None:
        super().__init__(axes, x_edges, y_edges, None, None, ("", ""))
        self._cells = colours

    def blended(self) -> list[str]:
        """A mixture of colours speaks for itself."""
        return []

    def _colours(self, down: Any, across: Any) -> Any:
        covered = np.outer(down.sum(axis=1), across.sum(axis=1))
        channels = [averaged(own, down, across) / np.maximum(covered, 1e-12) for own in self._cells.transpose(2, 0, 1)]
        return np.round(255 * np.dstack([*channels, covered]).clip(0, 1)).astype(np.uint8)


class Trace(Line2D):
    """A solid line, or with `dots` only its points. One that turns seldom enough for the pixels stays a line."""

    def __init__(self, axes: Axes, x: Any, y: Any, dots: float = 0, **style: Any) -> None:
        if dots:
            style.update(ls="", marker="o", ms=dots, mew=0)
        super().__init__(x, y, **style)
        self._dots = dots
        axes.xaxis.update_units(x)
        axes.add_line(self)
        axes.autoscale()

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        raster = _Raster(self.axes, renderer)
        points = (self.get_transform() + raster.from_display).transform(self.get_xydata())
        if self._dots or _is_crowded(points, raster.blur):
            stroke = 0 if self._dots else self.get_linewidth()
            raster.print_finely(self, Path(points), self.get_color(), stroke, self._dots)
        else:
            super().draw(renderer)


def _is_crowded(points: Any, pixel: float) -> bool:
    """Whether a line often turns, visibly, within a few pixels."""
    points = points[np.isfinite(points).all(axis=1)]
    turns = points[1:-1][np.diff(np.sign(np.diff(points[:, 1]))) != 0]
    along, up = np.abs(np.diff(turns, axis=0)).T
    return bool(((along < _WIDE / 2 * pixel) & (up > pixel)).sum() > 8)


class Filled(PathPatch):
    """Shapes without an outline, which together span `steps` values from left to right."""

    def __init__(self, axes: Axes, path: Path, steps: int, **style: Any) -> None:
        super().__init__(path, lw=0, snap=False, **style)
        self._steps = steps
        axes.add_artist(self)

    def draw(self, renderer: Any) -> None:
        raster = _Raster(self.axes, renderer)
        if self.get_visible() and raster.width < _WIDE * raster.blur * self._steps:
            path = (self.get_transform() + raster.from_display).transform_path(self.get_path())
            raster.print_finely(self, path, self.get_facecolor())
        else:
            super().draw(renderer)


def draw_bars(axes: Axes, heights: Any, colour: Any) -> None:
    """A bar for each of the places 1, 2, …"""
    x = np.arange(1, len(heights) + 1)[:, None] + np.array([-0.4, -0.4, 0.4, 0.4])
    y = heights[:, None] * np.array([0, 1, 1, 0])
    # The gaps between bars are steps too.
    Filled(axes, Path.make_compound_path_from_polys(np.dstack([x, y])), 2 * len(heights), facecolor=colour)
    axes.set_xlim(0.3, len(heights) + 0.7)


def draw_band(axes: Axes, x: Any, low: Any, high: Any, colour: Any) -> None:
    band = axes.fill_between(x, low, high)  # which finds the outline around gaps, and sets the limits
    Filled(axes, Path.make_compound_path(*band.get_paths()), len(x), facecolor=colour, alpha=0.2)
    band.remove()
