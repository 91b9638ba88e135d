"""Commands for the user's own series and landscapes."""

from pathlib import Path
from typing import Annotated

from typer import Option

import metasweep
from metasweep.api.sources import reading_options
from metasweep.cli import options
from metasweep.cli.options import Format, Out, PlotFile, Table, joined, print_table


def detect(
    file: Table,
    columns: Annotated[list[str] | None, Option("--column", metavar="A,B", help="By default all with numbers.")] = None,
    time: Annotated[
        str | None,
        Option(help="The column of times; year,month or the like; columns, for the headers; or none."),
    ] = None,
    group: Annotated[list[str] | None, Option(metavar="A,B", help="Columns that tell stacked series apart.")] = None,
    change: Annotated[str, Option(help="What to look for: variance or mean.")] = "variance",
    shortest: Annotated[int | None, Option(help="The fewest values on each side of a shift; by default 5.")] = None,
    half_window: Annotated[int | None, Option(help="By default a fifth of the series.")] = None,
    threshold: Annotated[float, Option(help="The ratio above which a change is flagged.")] = 10,
    after: Annotated[int, Option(help="Flag only a peak later than this many values.")] = 0,
    gaps: Annotated[str, Option(help="At a gap: split, interpolate or refuse.")] = "split",
    surrogates: Annotated[int, Option(help="How many to make for the p-value; 0 for none.")] = 199,
    seed: Annotated[int, Option(help="For the surrogates.")] = 0,
    date_format: Annotated[str | None, Option(help="Such as %d/%m/%Y.")] = None,
    plot: PlotFile = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """Look for an abrupt change of variance or mean in your own series.

    Example: metasweep detect counts.csv --column adults --time year --group site
    """
    table = metasweep.detect(
        file,
        joined(columns),
        time,
        joined(group),
        change=change,
        shortest=shortest,
        half_window=half_window,
        threshold=threshold,
        after=after,
        gaps=gaps,
        surrogates=surrogates,
        seed=seed,
        date_format=date_format,
        plot=plot,
        **reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing)),
    )
    print_table(table, format, out)


def landscape(
    file: Table,
    alpha: Annotated[float, Option(help="One over the mean dispersal distance, in the file's units.")],
    x: Annotated[str | None, Option(help="The column of x or longitude.")] = None,
    y: Annotated[str | None, Option(help="The column of y or latitude.")] = None,
    area: Annotated[str | None, Option(help="The column of areas.")] = None,
    id: Annotated[str | None, Option(help="The column that names the patches, as --distances does; or none.")] = None,
    coordinates: Annotated[str | None, Option(help="planar or degrees; by default told from the headers.")] = None,
    distances: Annotated[
        Path | None, Option(metavar="FILE", help="A matrix or a list of pairs, in place of coordinates.")
    ] = None,
    distances_sheet: Annotated[str | None, Option(help="Their sheet, in a workbook with several.")] = None,
    zeta_ex: Annotated[float, Option(help="How extinction falls with area.")] = 1,
    zeta_em: Annotated[float, Option(help="How emigration grows with area.")] = 1,
    zeta_im: Annotated[float, Option(help="How immigration grows with area.")] = 0,
    skip_invalid: Annotated[bool, Option("--skip-invalid", help="Leave out patches without area or place.")] = False,
    patches: Annotated[bool, Option("--patches", help="Rank the patches by their value.")] = False,
    plot: PlotFile = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """The metapopulation capacity of your own landscape.

    Example: metasweep landscape patches.csv --alpha 0.001 --patches
    """
    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing))
    reading |= {
        "x": x,
        "y": y,
        "area": area,
        "id": id,
        "coordinates": coordinates,
        "distances": distances,
        "distances_sheet": distances_sheet,
        "skip_invalid": skip_invalid,
    }
    table = metasweep.landscape(
        file, alpha, zeta_ex=zeta_ex, zeta_em=zeta_em, zeta_im=zeta_im, patches=patches, plot=plot, **reading
    )
    print_table(table, format, out)
