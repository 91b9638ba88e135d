"""Every table goes out through here. Users' text stays text in each format."""

import csv
import io
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.tables.cells import number
from metasweep.tables.display import Shown, shown_columns
from metasweep.tables.panels import fitted
from metasweep.tables.saving import save
from metasweep.tables.wrapping import padded, width_of


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(max(1, 2**18 // max(table.num_columns, 1))):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool | list):
        return json.dumps(value)
    # A spreadsheet would run this as a formula. The apostrophe is its own mark for text.
    if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@]", value) and number(value, ".") is None:
        return f"'{value}"
    return value


def _csv(table: pa.Table, delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_csv_cell, table.column_names))
    writer.writerows(map(_csv_cell, row) for row in _rows(table))
    return text.getvalue()


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(table: pa.Table) -> str:
    names = table.column_names
    rows = (json.dumps(dict(zip(names, map(_finite, row), strict=True)), ensure_ascii=False) for row in _rows(table))
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _padded(column: Shown, escape: Callable[[str], str] = str) -> list[str]:
    texts = [escape(column.title), *(column.cells if column.numeric else map(escape, column.cells))]
    width = max(3, *map(width_of, texts))
    return [padded(text, width, column.numeric) for text in texts]


def _aligned(table: pa.Table, width: float = math.inf) -> str:
    return fitted(shown_columns(table), width)


def _markdown_text(text: str) -> str:
    # An underscore inside a word is plain text already.
    text = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown(table: pa.Table) -> str:
    shown = shown_columns(table)
    columns = [_padded(column, _markdown_text) for column in shown]
    for column, texts in zip(shown, columns, strict=True):
        texts.insert(1, "-" * (width_of(texts[0]) - 1) + (":" if column.numeric else "-"))
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))


_LATEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's \\, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}


def _latex(table: pa.Table) -> str:
    shown, escapes = shown_columns(table), str.maketrans(_LATEX)
    columns = [_padded(column, lambda text: text.translate(escapes)) for column in shown]
    head, *body = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    begin = r"\begin{tabular}{" + "".join("r" if column.numeric else "l" for column in shown) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


FORMATS: dict[str, Callable[[pa.Table], str]] = {
    "table": _aligned,
    "csv": _csv,
    "tsv": partial(_csv, delimiter="\t"),
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
}
_BY_SUFFIX = {".csv": "csv", ".tsv": "tsv", ".json": "json", ".md": "markdown", ".tex": "latex"}


def write_table(table: pa.Table, style: str | None = None, out: Path | None = None) -> None:
    """To standard output or a file. Without `style`, the file's ending decides."""
    if out and not style and out.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"--out {out}: tables are written as {', '.join(FORMATS)}; try {out.with_suffix('.csv')}")
    style = style or (_BY_SUFFIX.get(out.suffix.lower()) if out else None) or "table"
    if out:
        save(out, FORMATS[style](table).encode())
    elif style == "table" and (sys.stdout.isatty() or "COLUMNS" in os.environ):
        sys.stdout.write(_aligned(table, shutil.get_terminal_size().columns))
    else:
        sys.stdout.write(FORMATS[style](table))
