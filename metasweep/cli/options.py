"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from metasweep.errors import InputError


class Style(StrEnum):
    table = "table"
    csv = "csv"
    tsv = "tsv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Sources = Annotated[
    list[Path], Argument(metavar="DIR_OR_TABLE", help="One or more result folders, or a table of your own.")
]
Table = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, spaced text, Parquet or xlsx.")]

Format = Annotated[Style | None, Option(case_sensitive=False, help="By default table, or what --out's ending says.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write the table here instead of printing it.")]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE", help="Run this Python file for its models and measures.")
]
PlotFile = Annotated[Path | None, Option(metavar="FILE", help="Also draw it, to PNG, SVG or PDF.")]

By = Annotated[list[str] | None, Option(metavar="A,B", help="Columns to group by; by default the spec's factors.")]
Responses = Annotated[list[str] | None, Option("--response", metavar="A,B", help="By default the spec's responses.")]
Where = Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows. Also a,b and != < <= > >=.")]
Bins = Annotated[
    list[str] | None, Option("--bin", metavar="COLUMN=WIDTH", help="Group in bins, named by their upper edge.")
]

Time = Annotated[str | None, Option(help="The time; by default the first that can be censored.")]
Censored = Annotated[str | None, Option(help="The yes/no column that marks censored times.")]
Event = Annotated[str | None, Option(help="Or the column that marks events: 0/1, 1/2 or yes/no.")]
Critical = Annotated[float | None, Option(help="The x at which a scaling law diverges; by default estimated.")]

Encoding = Annotated[str | None, Option(help="The file's encoding, if it is not UTF-8, UTF-16 or Windows-1252.")]
Delimiter = Annotated[str | None, Option(help="comma, semicolon, tab, space or pipe.")]
Decimal = Annotated[str | None, Option(help="The decimal mark: point or comma.")]
HeaderLine = Annotated[int | None, Option(help="The line that holds the columns' names.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Missing = Annotated[list[str] | None, Option(metavar="A,B", help="Values that stand for none, such as -999.")]


def one_or_several(paths: list[Path]) -> Path | list[Path]:
    """One folder has no `source` column."""
    return paths[0] if len(paths) == 1 else paths


def joined(values: list[str] | None) -> str | None:
    """An option that may be repeated, or hold commas."""
    return ",".join(values) if values else None


def numbers(values: list[str] | None, flag: str) -> list[float] | None:
    text = joined(values)
    try:
        return None if text is None else [float(piece) for piece in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not '{text}'") from None


def print_table(table: Any, style: Style | None, out: Path | None = None) -> None:
    from metasweep.tables.writing import write_table

    write_table(table, style, out)
