"""Commands that draw."""

from pathlib import Path
from typing import Annotated

from typer import Option

import metasweep
from metasweep.cli.options import Bins, Folder, Plugins, Where, joined
from metasweep.cli.terminal import say

_KINDS = (
    "response, heatmap, bifurcation, survival, patterns, counts, discovery; or of single runs: run, series, ratio, "
)
_KINDS += "return-map, space-time, spectrum, landscape."


def plot(
    folder: Folder,
    kind: Annotated[str | None, Option(help=_KINDS)] = None,
    response: Annotated[list[str] | None, Option(metavar="A,B", help="What to show.")] = None,
    x: Annotated[str | None, Option(help="The column along the horizontal axis.")] = None,
    y: Annotated[str | None, Option(help="The column along a heat map's vertical axis.")] = None,
    colour: Annotated[
        list[str] | None,
        Option("--colour", "--color", metavar="A,B", help="Columns that colours tell apart, or response."),
    ] = None,
    panel: Annotated[list[str] | None, Option(metavar="A,B", help="Columns that panels tell apart.")] = None,
    run: Annotated[str | None, Option(metavar="RUN_ID", help="By default one run of each group.")] = None,
    of: Annotated[float | None, Option(help="A patch or a position, in place of the total.")] = None,
    start: Annotated[float | None, Option(help="The first generation of a series to show.")] = None,
    end: Annotated[float | None, Option(help="The last one.")] = None,
    log: Annotated[str | None, Option(metavar="x|y|xy", help="Logarithmic axes.")] = None,
    where: Where = None,
    bins: Bins = None,
    plugins: Plugins = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="PNG, SVG or PDF; by default plot.png in DIR.")] = None,
) -> None:
    """Draw a figure. With only DIR, one is chosen from the design.

    Example: metasweep plot results/labra2003 --x sigma --colour boundary --panel kernel,patches --out shares.pdf
    """
    path = out or folder / "plot.png"
    axes = {"response": joined(response), "x": x, "y": y, "colour": joined(colour), "panel": joined(panel), "log": log}
    metasweep.plot(
        folder,
        path,
        kind=kind,
        where=where,
        bins=bins,
        plugins=plugins or [],
        run=run,
        of=of,
        start=start,
        end=end,
        **axes,
    )
    say(f"Wrote {path}.")


def report(
    folder: Folder,
    plugins: Plugins = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default report.html in DIR.")] = None,
) -> None:
    """Write one self-contained HTML page about a folder.

    Example: metasweep report results/labra2003
    """
    say(f"Wrote {metasweep.report(folder, out, plugins=plugins or [])}.")
