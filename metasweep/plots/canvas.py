"""What every figure shares: panels, colours, literal labels and saving. No display or pyplot is involved."""

import io
import logging
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metasweep.errors import InputError
from metasweep.tables.saving import save
from metasweep.text import printable

log = logging.getLogger(__name__)

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
MOST_PANELS, MOST_COLOURS = 24, 24


def literal(text: str) -> str:
    """Dollars would start a formula, and a leading underscore would hide an entry of a legend."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")


def colours(count: int) -> list[Any]:
    if count > MOST_COLOURS:
        raise InputError(
            f"{count:,} colours are too many to tell apart; choose another --colour, or use --where or --bin"
        )
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [matplotlib.colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def panels(
    titles: list[str], columns: int | None = None, size: tuple[float, float] = (4.6, 3.1), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    if (count := len(titles)) > MOST_PANELS:
        raise InputError(f"{count:,} panels are too many for one figure; choose another --panel, or use --where")
    columns = columns or (count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4)
    rows, scale = math.ceil(count / columns), 1.4 if count == 1 else 1
    figure = Figure(figsize=(size[0] * columns * scale, size[1] * rows * scale), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for spare in axes[count:]:
        spare.remove()
    for own, title in zip(axes, titles, strict=False):
        own.set_title("\n".join(map(literal, title.split("\n"))), fontsize=10, loc="left", wrap=True)
        own.spines[["top", "right"]].set_visible(False)
        own.tick_params(labelbottom=True, labelleft=True)
    return figure, axes[:count]


def label(axes: Axes, x: str, y: str, logarithmic: str | None = None) -> None:
    axes.set(xlabel=literal(x), ylabel=literal(y))
    for axis in logarithmic or "":
        axes.set(**{f"{axis}scale": "log"})


def legend(figure: Figure, title: str = "") -> None:
    entries = {
        text: handle for axes in figure.axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.set_figwidth(figure.get_figwidth() + 0.7 + 0.08 * min(max(map(len, [title, *entries])), 40))
        figure.legend(entries.values(), entries, title=literal(title) or None, loc="outside right upper", frameon=False)


def footnote(figure: Figure, lines: list[str]) -> None:
    width = int(15 * figure.get_figwidth())
    if wrapped := [literal(part) for line in lines for part in textwrap.wrap(line, width)]:
        figure.set_figheight(figure.get_figheight() + 0.15 * len(wrapped))
        figure.supxlabel("\n".join(wrapped), x=0.01, ha="left", fontsize=8)


def render(figure: Figure, style: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    # Without dates and random ids, the same results give the same file.
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(style)
    settings: Any = {
        "svg.hashsalt": "metasweep",
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "agg.path.chunksize": 10_000,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as raised:
        figure.savefig(buffer, format=style, dpi=dpi, metadata=metadata)
    for warning in raised[:1]:
        log.warning(f"while drawing: {warning.message}")
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    if (style := path.suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    save(path, render(figure, style))
