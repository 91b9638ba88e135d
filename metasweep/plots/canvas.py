"""What every figure shares: panels, colours, line styles, labels and saving. No display or pyplot is involved."""

import io
import logging
import math
import warnings
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metasweep.errors import InputError
from metasweep.plots.log_ticks import label_plainly
from metasweep.plots.look import DPI, VECTOR_DPI, Look
from metasweep.tables.saving import save
from metasweep.text import printable

log = logging.getLogger(__name__)

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
MOST_PANELS, MOST_COLOURS = 24, 24

# A solid line is data. Each other style has one meaning, in every figure.
THRESHOLD: dict[str, Any] = {"ls": "--", "lw": 0.8}
MOMENT: dict[str, Any] = {"ls": (0, (1, 2)), "lw": 1.6}
THEORY: dict[str, Any] = {"ls": "-.", "lw": 1.0, "color": "black"}

OFF_LOG = "A logarithmic axis cannot show 0 or less, so that part is not drawn."

_ROUNDING = 1e-9  # a range below this share of its values


class Page(Figure):
    """A figure with what is to be written around its panels, which `fitting.finished` sets once the room is known."""

    def __init__(self, look: Look, **options: Any) -> None:
        super().__init__(dpi=look.dpi or DPI, layout="constrained", **options)
        self.look = look
        self.panels: list[Axes] = []
        self.grid = 1, 1  # their rows and columns
        self.key: dict[str, Any] = {}  # the legend's handles, by their text
        self.key_title = ""
        self.notes: list[str] = []
        self.named: list[str] = []  # all that --label can rename here
        self._measures: list[str] = []

    def name(self, column: str, default: str | None = None) -> str:
        """What the reader sees for a column, or for one of the figure's own quantities."""
        if column not in self.named:
            self.named.append(column)
        folded = {name.casefold(): text for name, text in self.look.labels.items()}
        return printable(self.look.labels.get(column, folded.get(column.casefold(), default or column)))

    def note(self, *lines: str) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *map(printable, filter(None, lines))]))

    def colour_of(self, measure: str) -> str:
        """The same in every panel, and never that of the series."""
        if measure not in self._measures:
            self._measures.append(measure)
        return PALETTE[1 + self._measures.index(measure) % (len(PALETTE) - 1)]

    def add_panels(
        self, titles: list[str], columns: int | None = None, size: tuple[float, float] = (4.6, 3.1), **sharing: Any
    ) -> list[Axes]:
        """Lettered, if there are several. Each has about `size` inches, unless the user chose the figure's."""
        if (count := len(titles)) > MOST_PANELS:
            raise InputError(f"{count:,} panels are too many for one figure; choose another --panel, or use --where")
        columns = columns or self._columns(count, size)
        rows = math.ceil(count / columns)
        scale = 1.4 if count == 1 else 1
        self.set_size_inches(self.look.size or (size[0] * columns * scale, size[1] * rows * scale))
        axes = list(self.subplots(rows, columns, squeeze=False, **sharing).ravel())
        for spare in axes[count:]:
            spare.remove()
        self.panels, self.grid = axes[:count], (rows, columns)
        for own, title, letter in zip(self.panels, titles, ascii_lowercase, strict=False):
            own.set_title(f"({letter}) {title}".strip() if count > 1 else title, loc="left")
            own.spines[["top", "right"]].set_visible(False)
            own.tick_params(labelbottom=True, labelleft=True)
        return self.panels

    def _columns(self, count: int, panel: tuple[float, float]) -> int:
        if self.look.size is None:
            return {4: 2, 5: 3, 6: 3, 9: 3}.get(count, min(count, 4))
        width, height = self.look.size

        def enlargement(columns: int) -> float:
            return min(width / columns / panel[0], height / math.ceil(count / columns) / panel[1])

        return max(range(1, count + 1), key=enlargement)

    def colour_bar(self, coloured: Any, axes: list[Axes], text: str) -> None:
        """One for all of `axes`, and no thicker or longer for standing beside many rows."""
        rows = len({own.get_subplotspec().rowspan.start for own in axes})  # type: ignore[union-attr]
        self.colorbar(coloured, ax=axes, label=text, shrink=min(1, 1.6 / rows), aspect=24, pad=0.02)


def colours(count: int) -> list[Any]:
    if count > MOST_COLOURS:
        raise InputError(
            f"{count:,} colours are too many to tell apart; choose another --colour, or use --where or --bin"
        )
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [matplotlib.colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def label(axes: Axes, x: str, y: str, logarithmic: str = "", areas: bool = False) -> None:
    """A logarithmic axis leaves out 0 or less. With `areas`, such as intervals or cells, these run to its edge."""
    axes.set(xlabel=x, ylabel=y)
    for axis in logarithmic:
        lowest = axes.dataLim.xmin if axis == "x" else axes.dataLim.ymin
        if axes.has_data() and lowest <= 0 and isinstance(axes.figure, Page):
            axes.figure.note(OFF_LOG)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Data has no positive values")
            set_scale = axes.set_xscale if axis == "x" else axes.set_yscale
            set_scale("log", nonpositive="clip" if areas else "mask")
        label_plainly(axes.xaxis if axis == "x" else axes.yaxis)
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)  # readers overlook a number that is added to every tick


def beyond_rounding(low: float, high: float) -> tuple[float, float]:
    """The range to show. Stretched over an axis or a colour bar, rounding errors pass for trends and cycles."""
    size = max(abs(low), abs(high))
    if high - low > _ROUNDING * size:
        return low, high
    margin = 0.05 * size or 0.05
    return low - margin, high + margin


def share_colours(page: Page, drawn: list[Any]) -> None:
    """One scale and one bar for each quantity, which is the label of whatever shows it by colour."""
    coloured = [own for own in drawn if own is not None]
    for name in dict.fromkeys(own.get_label() for own in coloured):
        alike = [own for own in coloured if own.get_label() == name]
        limits = [limit for own in alike for limit in own.get_clim() if limit is not None]
        for own in alike:
            own.set_clim(beyond_rounding(min(limits, default=0), max(limits, default=1)))
        page.colour_bar(alike[0], [own.axes for own in alike], name)


def whole_ticks(*sides: Any) -> None:
    """For counts and places, on linear axes."""
    for axis in sides:
        if axis.get_scale() == "linear":
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def suit_ticks(axis: Any, values: Any) -> None:
    """Whole values, such as years, get whole ticks that are written in full."""
    if axis.get_scale() == "linear" and not (values[np.isfinite(values)] % 1).any():
        whole_ticks(axis)
        axis.get_major_formatter().set_useOffset(False)


def render(figure: Figure, style: str, dpi: float | None = None) -> bytes:
    buffer = io.BytesIO()
    # Without dates and random ids, the same results give the same file.
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(style)
    settings: Any = {
        "svg.hashsalt": "metasweep",
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "agg.path.chunksize": 10_000,
        "savefig.bbox": "standard",  # whatever the user's own settings, the size is the one asked for
    }
    if dpi is None and isinstance(figure, Page):
        dpi = figure.look.dpi
    dpi = dpi or (DPI if style == "png" else VECTOR_DPI)
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as raised:
        figure.savefig(buffer, format=style, dpi=dpi, metadata=metadata)
    for warning in raised[:1]:
        log.warning(f"while drawing: {warning.message}")
    return buffer.getvalue()


def file_style(path: Path) -> str:
    if (style := path.suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    return style


def save_figure(figure: Figure, path: Path) -> None:
    save(path, render(figure, file_style(path)))
