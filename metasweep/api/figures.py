"""Figures and the report."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.api.sources import (
    Conditions,
    Missing,
    Source,
    open_data,
    open_results,
    reading_options,
    validated,
)
from metasweep.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from metasweep.plugins.loading import Files


def _times(at: float | str | Iterable[float] | None) -> list[float] | None:
    if at is None:
        return None
    given = at.split(",") if isinstance(at, str) else at
    pieces: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    with suppress(TypeError, ValueError):
        if pieces and all(0 < float(own) < float("inf") for own in pieces):
            return sorted(set(map(float, pieces)))
    raise InputError(f"--at takes whole generations from 1, or times, with commas between them, not '{at}'")


def plot(
    folder: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    response: str | list[str] | None = None,
    x: str | None = None,
    y: str | None = None,
    colour: str | list[str] | None = None,
    color: str | list[str] | None = None,
    panel: str | list[str] | None = None,
    censored: str | None = None,
    event: str | None = None,
    critical: float | None = None,
    run: str | None = None,
    of: float | str | None = None,
    at: float | str | Iterable[float] | None = None,
    start: float | None = None,
    end: float | None = None,
    log: str | None = None,
    where: Conditions = None,
    bins: Conditions = None,
    size: str | tuple[float, float] | None = None,
    dpi: float | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | Iterable[str] | str | None = None,
    plugins: Files = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    missing: Missing = None,
) -> Figure:
    """A matplotlib figure of results or of any table, also saved if `out` is given.

    For results, whatever is left out follows from the design. A table has no design, so name `x` and `response`.

    Parameters
    ----------
    folder
        A result folder; several, which a factor `source` tells apart; the rows from `run` or `load`, filtered or
        not; a table's file; a pandas or polars frame; or an Arrow table.
    out
        The file to write, ending in .png, .svg or .pdf.
    kind
        response, heatmap, bifurcation, survival, scaling, sensitivity, patterns, counts, discovery or basins. Or one
        that
        replays runs, and so needs their folder: run, series, ratio, return-map, phase, space-time, snapshot, spectrum
        or landscape.
    response
        The columns or the measure to show; by default the spec's responses.
    x
        The column along the horizontal axis; by default the swept number with the most values. In a phase
        plot, a variable or a formula.
    y
        The column along a heat map's vertical axis, or a phase plot's variable or formula.
    colour
        The columns that colours tell apart, or "response" for several responses in one panel.
    color
        Another spelling of `colour`.
    panel
        The columns that panels tell apart.
    censored
        For the survival or scaling figure of a table: the yes/no column that marks the times that were cut short.
    event
        Or its column that marks events: 0/1, 1/2 or yes/no.
    critical
        For the scaling figure: the x at which the time diverges, where that is known.
    run
        The `run_id` to replay; by default one run from each group.
    of
        A patch, a position, a variable or a formula to show in place of the total or of every variable.
    at
        The generations or times of a snapshot, as "100,200" or a list; by default four, evenly spaced.
    start
        The first generation or time of a replayed series to show.
    end
        The last one.
    log
        The axes that are logarithmic: "x", "y", "xy" or "none".
    where
        The rows to keep, such as {"kernel": "normal"} or "sigma<3".
    bins
        The width of a column's bins, such as {"sigma": 0.5}.
    size
        The width and height: (7, 4) or "7x4" in inches, "18x10cm" or "180x100mm". By default it suits the panels.
    dpi
        Pixels per inch, from 50 to 2,400. By default 150, and 300 for the pictures inside an SVG or a PDF.
    title
        A title above the figure.
    labels
        The text to show for a column's name, such as {"sigma": "Dispersal distance"} or "sigma=Distance".
    plugins
        Python files with the models and measures that a replay needs.
    encoding, delimiter, decimal, header_line, sheet
        For a file that can be read in two ways: such as "cp1250", "semicolon", "comma", 3 and "Counts".
    missing
        Further values that stand for none, such as -999.

    Returns
    -------
    The matplotlib figure.

    Examples
    --------
    >>> metasweep.plot("results/quickstart", "shares.pdf", x="sigma", colour="boundary", size="180x90mm")
    >>> metasweep.plot(["results/small", "results/large"], x="sigma", panel="source")
    >>> metasweep.plot("plots.csv", x="nitrogen", response="biomass", labels={"biomass": "Biomass (g)"})
    """
    from metasweep.plots.canvas import file_style, save_figure
    from metasweep.plots.kinds import draw
    from metasweep.plots.look import read_look
    from metasweep.plots.view import Choices, View
    from metasweep.plugins.loading import load_plugins

    if None not in (colour, color) and colour != color:
        raise InputError("colour and color are one choice; give only one of them")
    columns = {"response": response, "x": x, "y": y, "colour": color if colour is None else colour, "panel": panel}
    stretch = {"run": run, "of": of, "at": _times(at), "start": start, "end": end}
    times = {"censored": censored, "event": event, "critical": critical}
    choices = validated(Choices, columns | stretch | times | {"log": log})
    look = read_look(size, dpi, title, labels)
    if out is not None:
        file_style(Path(out))  # before any run is replayed
    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, missing)
    load_plugins(plugins)
    data = open_data(folder, reading)
    figure = draw(kind, View(data.select(where, bins), choices, look))
    if out is not None:
        save_figure(figure, Path(out))
    return figure


def report(folder: Source, out: str | os.PathLike[str] | None = None, *, plugins: Files = ()) -> Path:
    """Write one self-contained HTML page, by default report.html in the folder, and return its path.

    It holds the design, a summary, figures, an ANOVA, any scaling laws or Sobol indices, two example runs and the
    provenance.

    Parameters
    ----------
    folder
        A result folder, or the rows from `run` or `load`, which stand for their whole folder.
    out
        The file to write in place of report.html.
    plugins
        Python files with the models and measures that the example runs need.

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> metasweep.report("results/quickstart", "quickstart.html")
    """
    from metasweep.plots.report import report_page
    from metasweep.plugins.loading import load_plugins
    from metasweep.tables.saving import save

    loaded = load_plugins(plugins)
    results = open_results(folder)
    path = results.folder.path / "report.html" if out is None else Path(out)
    save(path, report_page(results, [plugin.path for plugin in loaded]).encode(errors="replace"))
    return path
