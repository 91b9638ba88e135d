"""Figures and the report."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.api.sources import Conditions, Source, open_results, results_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from metasweep.plugins.loading import Files


def plot(
    folder: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    where: Conditions = None,
    bins: Conditions = None,
    plugins: Files = (),
    **choices: Any,
) -> Figure:
    """A matplotlib figure of a result folder, also saved if `out` is given.

    `choices` are response, x, y, colour, panel, run, of, start, end and log. What is left out follows from the design.
    """
    from metasweep.api.sources import validated
    from metasweep.plots.canvas import save_figure
    from metasweep.plots.kinds import draw
    from metasweep.plots.view import Choices, View
    from metasweep.plugins.loading import load_plugins

    load_plugins(plugins)
    results = open_results(folder)
    figure = draw(kind, View(results, results_data(results).select(where, bins), validated(Choices, choices)))
    if out is not None:
        save_figure(figure, Path(out))
    return figure


def report(folder: Source, out: str | os.PathLike[str] | None = None, *, plugins: Files = ()) -> Path:
    """Write one self-contained HTML page, by default report.html in the folder, and return its path."""
    from metasweep.plots.report import report_page
    from metasweep.plugins.loading import load_plugins
    from metasweep.tables.saving import save

    loaded = load_plugins(plugins)
    results = open_results(folder)
    path = results.folder.path / "report.html" if out is None else Path(out)
    save(path, report_page(results, [plugin.path for plugin in loaded]).encode(errors="replace"))
    return path
