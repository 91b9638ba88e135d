"""Commands that draw."""

from pathlib import Path
from typing import Annotated

from typer import Option

import metasweep
from metasweep.cli.options import (
    Bins,
    Critical,
    Decimal,
    Delimiter,
    Encoding,
    Folder,
    HeaderLine,
    Missing,
    Plugins,
    Sheet,
    Sources,
    Where,
    joined,
    one_or_several,
)
from metasweep.cli.terminal import say

_KINDS = (
    "response, heatmap, bifurcation, survival, scaling, sensitivity, patterns, counts, discovery, basins; "
    "or of single runs: run, series, ratio, return-map, phase, space-time, snapshot, spectrum, landscape."
)


def plot(
    folders: Sources,
    kind: Annotated[str | None, Option(help=_KINDS)] = None,
    response: Annotated[list[str] | None, Option(metavar="A,B", help="What to show.")] = None,
    x: Annotated[str | None, Option(help="The horizontal axis: a column, or in a phase plot a formula.")] = None,
    y: Annotated[str | None, Option(help="The vertical axis of a heat map or a phase plot.")] = None,
    colour: Annotated[
        list[str] | None,
        Option("--colour", "--color", metavar="A,B", help="Columns that colours tell apart, or response."),
    ] = None,
    panel: Annotated[list[str] | None, Option(metavar="A,B", help="Columns that panels tell apart.")] = None,
    censored: Annotated[str | None, Option(help="For a time: the yes/no column that marks censored ones.")] = None,
    event: Annotated[str | None, Option(help="Or the column that marks events: 0/1, 1/2 or yes/no.")] = None,
    critical: Critical = None,
    run: Annotated[str | None, Option(metavar="RUN_ID", help="By default one run of each group.")] = None,
    of: Annotated[str | None, Option(help="A patch, position, variable or formula, in place of the total.")] = None,
    at: Annotated[list[str] | None, Option(metavar="A,B", help="The generations or times of a snapshot.")] = None,
    start: Annotated[float | None, Option(help="The first generation or time of a series to show.")] = None,
    end: Annotated[float | None, Option(help="The last one.")] = None,
    log: Annotated[str | None, Option(metavar="x|y|xy|none", help="Logarithmic axes.")] = None,
    where: Where = None,
    bins: Bins = None,
    size: Annotated[str | None, Option(metavar="WxH", help="Such as 7x4 (inches), 18x10cm or 180x100mm.")] = None,
    dpi: Annotated[float | None, Option(help="By default 150, and 300 for pictures inside SVG and PDF.")] = None,
    title: Annotated[str | None, Option(help="A title above the figure.")] = None,
    label: Annotated[list[str] | None, Option(metavar="COLUMN=TEXT", help="What to call a column.")] = None,
    plugins: Plugins = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="PNG, SVG or PDF; by default plot.png, in DIR if there is just one.")
    ] = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    sheet: Sheet = None,
    missing: Missing = None,
) -> None:
    """Draw a figure. With only DIR, one is chosen from the design; a table needs --x and --response.

    Example: metasweep plot results/labra2003 --x sigma --colour boundary --panel kernel,patches --out shares.pdf
    """
    path = out or (folders[0] if len(folders) == 1 and folders[0].is_dir() else Path()) / "plot.png"
    metasweep.plot(
        one_or_several(folders),
        path,
        kind=kind,
        response=joined(response),
        x=x,
        y=y,
        colour=joined(colour),
        panel=joined(panel),
        censored=censored,
        event=event,
        critical=critical,
        run=run,
        of=of,
        at=joined(at),
        start=start,
        end=end,
        log=log,
        where=where,
        bins=bins,
        size=size,
        dpi=dpi,
        title=title,
        labels=label,
        plugins=plugins or [],
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_line=header_line,
        sheet=sheet,
        missing=joined(missing),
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
