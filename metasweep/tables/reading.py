"""The one reader for users' tables: delimited text, Parquet and xlsx."""

import logging
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from metasweep.errors import InputError
from metasweep.settings import Count, Settings
from metasweep.tables import cells, layout
from metasweep.tables.margins import joined_names, whole_header, without_notes
from metasweep.tables.missing import declared_codes, with_suspects, without_codes
from metasweep.tables.summaries import without_summaries
from metasweep.tables.text import decode, read_bytes
from metasweep.tables.triangles import squared
from metasweep.tables.user_table import UserTable
from metasweep.tables.workbook import read_sheet

log = logging.getLogger(__name__)

MOST_BYTES = 100 * 2**20
MOST_CELLS = 20_000_000

_CODES = BeforeValidator(declared_codes, json_schema_input_type=str | float | list[str | float] | None)


class TableOptions(Settings):
    """What settles a file that is ambiguous."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    encoding: str | None = None
    delimiter: Literal["comma", "semicolon", "tab", "space", "pipe"] | None = None
    decimal: Literal["point", "comma"] | None = None
    header_line: Count | None = Field(default=None, description="The line, from 1, that holds the columns' names")
    sheet: str | None = None
    missing: Annotated[tuple[str, ...] | None, _CODES] = Field(
        default=None, description="Further values that stand for none, such as -999"
    )

    @property
    def mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]


_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": layout.SPACES, "pipe": "|"}


def _parquet(data: bytes, place: str, options: TableOptions) -> UserTable:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, place)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{place} is not a readable Parquet file: {error}") from None
    return from_columns(table.to_pydict(), place, options)


def from_columns(columns: Mapping[str, Any], place: str, options: TableOptions | None = None) -> UserTable:
    """Columns from Python, read as a file's would be."""
    options = options or TableOptions()
    try:
        texts = ([cells.cell(value) for value in column] for column in columns.values())
        rows = [(line, list(row)) for line, row in enumerate(zip(*texts, strict=True), 1)]
    except (TypeError, ValueError):
        raise InputError(f"{place}: needs a list of values for each column, all of one length") from None
    if len(columns) > 1:
        rows = without_summaries(without_notes(rows, place), place)
    return _checked(_assemble(place, list(map(str, columns)), rows, options.mark or ".", None), options)


def _checked(table: UserTable, options: TableOptions) -> UserTable:
    return with_suspects(without_codes(table, options.missing) if options.missing else table)


def _check_size(count: int, place: str) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{place} has more than the limit of {MOST_CELLS:,} cells")


def _text_rows(data: bytes, place: str, options: TableOptions) -> tuple[list[layout.Row], str]:
    """And their delimiter."""
    text = unicodedata.normalize("NFC", decode(data, place, options.encoding))
    if declared := re.match(r'"?sep=(.)"?.*', text):  # Excel's own hint
        text = text[declared.end() :]
    skipped = (options.header_line or 1) - 1
    text = "\n" * skipped + "".join(text.split("\n", skipped)[skipped:])
    delimiter = _DELIMITERS.get(options.delimiter or "") or (declared[1] if declared else None)
    delimiter = delimiter or layout.find_delimiter(text.lstrip("\n"), place)
    _check_size(text.count("\n") + (0 if delimiter == layout.SPACES else text.count(delimiter)), place)
    return list(layout.split(text, delimiter, place)), delimiter


def _divided(
    rows: list[layout.Row], place: str, options: TableOptions, delimiter: str | None, matrix: int
) -> tuple[layout.Row | None, list[layout.Row]]:
    """The header, if there is one, and the rows below it."""
    rows = [row for row in rows if row[0] >= (options.header_line or 0)]
    if not rows:
        raise InputError(f"{place} is empty")
    if matrix and len(content := [row for row in rows if not layout.is_comment(row)]) in (matrix, matrix + 1):
        return content[0] if len(content) > matrix else None, content[-matrix:]
    header, first = (rows[0][1], 1) if options.header_line else layout.find_header(rows, delimiter)
    if header is not None:
        return (rows[first - 1][0], header), rows[first:]
    if layout.could_be_header(rows[first:]):
        line = rows[first][0]
        log.warning(f"{place}, line {line}: is read as data; if it is the header, give --header-line {line}")
    return None, rows[first:]


def _workbook(data: bytes, place: str, options: TableOptions, matrix: int) -> UserTable:
    sheet = read_sheet(data, place, options.sheet, 4 * MOST_BYTES)
    sheet = replace(sheet, rows=squared(sheet.rows, matrix))
    width = max((len(row) for _, row in sheet.rows), default=0)
    _check_size(len(sheet.rows) * width, place)
    for _, row in sheet.rows:
        row += [""] * (width - len(row))
    if sheet.uncalculated and len(sheet.rows) < 2:
        raise InputError(f"{place}, line {sheet.uncalculated[0][0]}: has {cells.NEVER_CALCULATED}")
    header, rows = _divided(sheet.rows, place, options, None, matrix)
    start = rows[0][0] if header is None else header[0]
    if header is not None and not options.header_line:
        start = sheet.header_end(start)
    rows = sheet.filled_from(start)
    formulas = {line for line, _ in sheet.uncalculated if line >= start}
    # Other formulas matter only if their column is used, but these would change the shape of the table.
    unseen = formulas - {line for line, _ in rows}
    if lines := [line for line in formulas if line < rows[-1][0] and (line in unseen or (header and line == start))]:
        raise InputError(f"{place}, line {min(lines)}: has {cells.NEVER_CALCULATED}")
    if unseen:
        log.warning(f"{place}, from line {min(unseen)}: left out, since it has only {cells.NEVER_CALCULATED}")
    if header is None:
        return _assemble(place, None, _body(rows, place), options.mark, None)
    # A header that was written as a comment has lost its mark by now.
    names = header[1]
    if not layout.is_comment(rows[0]):
        upper = sheet.filled_from(header[0])[0][1] if start > header[0] else names
        names = joined_names(upper, rows[0][1])
    above = [row for row in sheet.rows if row[0] < start and not options.header_line]
    names, rows = whole_header((start, names), above, rows[1:], place)
    return _assemble(place, names, _body(rows, place), options.mark, None)


def read_table(path: Path, options: TableOptions, matrix: int = 0) -> UserTable:
    """`matrix` is the number of rows expected where even the header may be numbers."""
    place, data = str(path), read_bytes(path, MOST_BYTES)
    if data.startswith(b"PAR1"):
        return _parquet(data, place, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place} is an old-style or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _checked(_workbook(data, place, options, matrix), options)
    rows, delimiter = _text_rows(data, place, options)
    header, body = _divided(squared(rows, matrix), place, options, delimiter, matrix)
    names = None
    if header is not None:
        names, body = whole_header(header, [row for row in rows if row[0] < header[0]], body, place)
    return _checked(_assemble(place, names, _body(body, place), options.mark, delimiter), options)


def _body(rows: list[layout.Row], place: str) -> list[layout.Row]:
    """The rows of data, without comments, notes or a spreadsheet's totals."""
    body = without_notes([row for row in rows if not layout.is_comment(row)], place)
    if body and all(len(row) == 1 for _, row in body):
        # With one column, an empty cell is an empty line, unless the file is simply double-spaced.
        blank = set(range(body[0][0], body[-1][0])) - {line for line, _ in rows}
        return body if len(blank) >= len(body) - 1 else sorted(body + [(line, [""]) for line in blank])
    return without_summaries(body, place)


def _assemble(
    place: str, header: list[str] | None, rows: list[layout.Row], mark: str | None, delimiter: str | None
) -> UserTable:
    if not rows:
        raise InputError(f"{place} has no rows of data")
    if header is None:
        header = [f"column_{number + 1}" for number in range(max(len(row) for _, row in rows))]
    elif all(len(row) == len(header) + 1 for _, row in rows) and any(row[-1] for _, row in rows):
        header = ["", *header]  # R writes no cell above its row names
        if len({row[0] for _, row in rows}) < len(rows):
            raise InputError(f"{place}, line {rows[0][0]}: every row has one cell more than the header")
    for line, row in rows:
        # Between spaces, nothing shows which cell a short row lacks.
        if any(row[len(header) :]) or (len(row) < len(header) and delimiter == layout.SPACES):
            hint = "; if numbers have decimal commas, quote them or use semicolons" if delimiter == "," else ""
            raise InputError(f"{place}, line {line}: has {len(row)} cells, but the header has {len(header)}{hint}")
    columns: dict[str, list[str]] = {}
    row_names = None
    for index, title in enumerate(header):
        texts = [row[index] if index < len(row) else "" for _, row in rows]
        if not title and not any(texts):
            continue
        name = title = " ".join(title.split()) or f"column_{index + 1}"
        if not columns and re.fullmatch(r"|rownames|row\.names|unnamed: 0|\.\.\.1", header[index].lower()):
            row_names = name
        copies = 1
        while name in columns:
            copies += 1
            name = f"{title} ({copies})"
        columns[name] = texts
    return UserTable(place, columns, [line for line, _ in rows], row_names, mark, delimiter)
