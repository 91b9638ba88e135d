"""A page's text set so that none of it overlaps other text or leaves the page."""

import logging
import math
import warnings

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from metasweep.errors import InputError
from metasweep.plots.canvas import Page, beyond_rounding
from metasweep.plots.look import check_pixels
from metasweep.plots.pixels import Picture
from metasweep.plots.ticks import fit_levels, shown_ticks, thin
from metasweep.plots.wrapping import wrapped
from metasweep.text import printable

log = logging.getLogger(__name__)

_LARGEST_FONT, _SMALLEST_FONT = 10, 5  # points
_LEAST_PANEL = 4  # times the font's size
_MOST_GROWTHS = 4
_MOST_PASSES = 4


def _drop_repeated_labels(page: Page) -> None:
    """An axis is named once at the foot of its column, or at the left of its row, if the whole line shares the name."""
    columns = page.grid[1]
    for line in (page.panels[start::columns] for start in range(columns)):
        if len({axes.get_xlabel() for axes in line}) == 1:
            for axes in line[:-1]:
                axes.set_xlabel("")
    for line in (page.panels[start : start + columns] for start in range(0, len(page.panels), columns)):
        if len({axes.get_ylabel() for axes in line}) == 1:
            for axes in line[1:]:
                axes.set_ylabel("")


def _settle_ranges(page: Page) -> None:
    for axis in (axis for axes in page.panels for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        is_empty = axis.get_scale() == "log" and low <= 0  # matplotlib would find no ticks for it
        if (shown := (1, 10) if is_empty else beyond_rounding(low, high)) != (low, high):
            axis.axes.set(**{f"{axis.axis_name}lim": shown})


class _Setter:
    """Keeps each text as it was given, to break it into lines anew for each size."""

    def __init__(self, page: Page) -> None:
        self.page, self.canvas = page, FigureCanvasAgg(page)
        self.axes = [*page.axes, *(inset for axes in page.axes for inset in axes.child_axes)]
        self.sides = [axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)]
        self.titles = {axes: axes.get_title("left") for axes in page.panels}
        self.labels = {axis: axis.label.get_text() for axis in self.sides}
        self.places = {axes: axes.get_position(original=True).frozen() for axes in page.axes}
        self.rows, self.columns = page.grid
        self.written: list[Text] = []
        self.font: float = _LARGEST_FONT

    def points(self, pixels: float) -> float:
        return pixels * 72 / self.page.dpi

    def cell(self) -> tuple[float, float]:
        """A panel's share of the page, in points."""
        return 72 * self.page.get_figwidth() / self.columns, 72 * self.page.get_figheight() / self.rows

    def _write(self, text: Text, words: str, width: float, size: float, most: float = 0) -> None:
        text.set(text=wrapped(words, width, size, most), fontsize=size, parse_math=False)
        self.written.append(text)

    def _write_panels(self) -> None:
        for axes, title in self.titles.items():
            # A panel of fixed proportions leaves room on its right.
            right = axes.get_position(original=True).x1 * self.page.bbox.width
            width = self.points(right - axes.get_position().x0 * self.page.bbox.width)
            self._write(axes.set_title("", loc="left", pad=0.5 * self.font), title, width, self.font)
        for axis, words in self.labels.items():
            across = axis.axis_name == "x"
            length = self.points(axis.axes.bbox.width if across else axis.axes.bbox.height)
            if across and (offset := axis.get_offset_text().get_text()):
                length -= 1.3 * self.font * len(offset)
            most = 0.8 * self.cell()[not across]  # a label may reach past the ends of its axis
            self._write(axis.label, words, max(length, _LEAST_PANEL * self.font), self.font, most)
            fit_levels(axis, 0.9 * self.font, 0.3 * self.cell()[across])

    def _write_margins(self) -> None:
        page, width = self.page, 72 * self.page.get_figwidth()
        if page.look.title:
            title = "\n".join(map(printable, page.look.title.split("\n")))
            self._write(page.suptitle(""), title, 0.96 * width, 1.2 * self.font)
        if page.notes:
            size = max(0.8 * self.font, _SMALLEST_FONT)
            self._write(page.supxlabel("", x=0.01, ha="left"), " ".join(page.notes), 0.97 * width, size)

    def write_key(self) -> None:
        """In as few columns as the page's height allows."""
        page, size = self.page, 0.9 * self.font
        for old in list(page.legends):
            old.remove()
        if not page.key:
            return
        width = min(0.2 * 72 * page.get_figwidth(), 16 * size)
        texts = [wrapped(text, width, size, 1.5 * width) for text in page.key]
        height = sum(1.2 * text.count("\n") + 1.6 for text in texts) * size
        columns = math.ceil(height / (0.75 * 72 * page.get_figheight()))
        # The texts come afterwards, since matplotlib 3.9 drops an entry that begins with an underscore.
        key = page.legend(
            list(page.key.values()),
            ["entry"] * len(texts),
            loc="outside right center",
            frameon=False,
            fontsize=size,
            ncols=columns,
            alignment="left",
            columnspacing=1,
        )
        for text, words in zip(key.get_texts(), texts, strict=True):
            text.set(text=words, parse_math=False)
        key.set_title(wrapped(page.key_title, (width + 2 * size) * columns, size))
        key.get_title().set(fontsize=size, parse_math=False)

    def _write_all(self) -> list[str]:
        self.written = []
        self._write_panels()
        self._write_margins()
        return [text.get_text() for text in self.written]

    def _note_averaging(self) -> None:
        pictures = (own for axes in self.page.panels for own in axes.collections if isinstance(own, Picture))
        if nouns := " and ".join(dict.fromkeys(noun for picture in pictures for noun in picture.blended())):
            self.page.note(f"Neighbouring {nouns} are averaged to fit the picture, so short cycles fade to their mean.")

    def _is_clear(self) -> bool:
        page, renderer = self.page, self.canvas.get_renderer()
        texts = list(self.written)
        for axis in self.sides:
            texts += [
                axis.get_offset_text(),
                *(text for minor in (False, True) for _, text in shown_ticks(axis, minor)),
            ]
        boxes = [text.get_window_extent(renderer).extents for text in texts if text.get_text() and text.get_visible()]
        # As a whole, since a legend's texts have no place until they are drawn.
        boxes += [key.get_window_extent(renderer).extents for key in page.legends]
        left, bottom, right, top = np.reshape(boxes, (-1, 4)).T
        inside = (left >= 0) & (bottom >= 0) & (right <= page.bbox.width) & (top <= page.bbox.height)
        before = (left[:, None] < right) & (bottom[:, None] < top)
        return bool(inside.all() and not np.triu(before & before.T, 1).any())

    def _lay_out(self) -> bool:
        """Whether that leaves the panels any room."""
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            self.page.get_layout_engine().execute(self.page)  # type: ignore[union-attr]
            for axes in self.axes:  # which puts insets, titles and labels in their places
                axes.get_tightbbox(self.canvas.get_renderer())
        shares = [axes.get_position(original=True).size for axes in self.page.panels]
        least = np.multiply(shares, self.page.bbox.size).min()
        collapsed = any("collapsed" in str(warning.message) for warning in raised)
        return not collapsed and self.points(least) >= _LEAST_PANEL * self.font

    def fits(self) -> bool:
        """Lines are broken to the panels' sizes, which depend on the lines, so this takes a few passes."""
        for axes, place in self.places.items():  # a failed attempt may have squeezed them
            axes.set_position(place)
            axes.set_in_layout(True)
        for axis in self.sides:
            axis.set_tick_params(which="both", labelsize=0.9 * self.font)
            axis.get_offset_text().set_fontsize(0.9 * self.font)
        self.write_key()
        lines = self._write_all()
        for attempt in range(_MOST_PASSES):
            if not self._lay_out():
                return False
            thinned = [thin(axis, self.canvas.get_renderer()) for axis in self.sides]
            if attempt and not any(thinned) and self._is_clear():
                return True
            self._note_averaging()
            before, lines = lines, self._write_all()
            if not attempt and before == lines and not any(thinned) and self._lay_out() and self._is_clear():
                return True
        return False


def _fit_by_font(setter: _Setter) -> None:
    width, height = setter.cell()
    suited = round(4 + min(width, 1.4 * height) / 70)
    for font in range(min(max(suited, _SMALLEST_FONT), _LARGEST_FONT), _SMALLEST_FONT - 1, -1):
        setter.font = font
        if setter.fits():
            return
    page = setter.page
    raise InputError(
        f"--size: {page.get_figwidth():.3g} × {page.get_figheight():.3g} inches cannot hold {len(page.panels)} "
        f"panel(s) and their text, even in {_SMALLEST_FONT}-point type; give a larger size, shorter labels with "
        "--label, or fewer panels with --where"
    )


def _fit_by_growing(setter: _Setter) -> None:
    page = setter.page
    setter.write_key()
    key = sum(own.get_window_extent(setter.canvas.get_renderer()).width for own in page.legends) / page.dpi
    lines = bool(page.notes) + 2 * bool(page.look.title)
    page.set_size_inches(page.get_figwidth() + key, page.get_figheight() + 0.15 * lines)
    for _ in range(_MOST_GROWTHS):
        check_pixels(page.get_figwidth(), page.get_figheight(), page.dpi)
        if setter.fits():
            return
        page.set_size_inches(1.25 * page.get_size_inches())
    log.warning("some of the figure's text is too long to keep apart; shorten it, or give a larger --size")


def finished(page: Page) -> Page:
    """A size that the user chose is kept, and the type shrinks to fit. Otherwise the page grows."""
    check_pixels(page.get_figwidth(), page.get_figheight(), page.dpi)
    _drop_repeated_labels(page)
    _settle_ranges(page)
    fit = _fit_by_font if page.look.size else _fit_by_growing
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is reported once, on saving
        fit(_Setter(page))
    return page
