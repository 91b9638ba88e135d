"""Finding the table in a file: what separates its columns, and which line is its header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from metasweep.errors import InputError
from metasweep.tables.cells import is_missing, is_number

# A line's number and its cells.
Row = tuple[int, list[str]]

SPACES = " "
_SAMPLE = 300
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def split(text: str, delimiter: str, place: str) -> Iterator[Row]:
    """The rows that hold anything."""
    if delimiter == SPACES:
        for line, content in enumerate(io.StringIO(text), 1):
            if cells := [quoted.replace('""', '"').strip() or bare for quoted, bare in _WORD.findall(content)]:
                yield line, cells
        return
    # A quotation mark in a comment must not swallow the lines below it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in io.StringIO(text))
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                if reader.line_num > line + 20:
                    raise csv.Error("a quotation mark is never closed")
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place}, line {line}: {error}") from None


def is_comment(row: Row) -> bool:
    first = row[1][0]
    return first.startswith(("#", "//")) and not is_missing(first) and not re.fullmatch(r"#\d+", first)


def _filled(row: Row) -> int:
    return sum(map(bool, row[1]))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row[1]))


def _width(rows: list[Row]) -> int:
    """The usual number of cells, taken from the lower half, which is past any title."""
    return Counter(len(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]


def find_header(rows: list[Row], delimiter: str | None) -> tuple[list[str] | None, int]:
    """The header's cells, or None if there is none, and the index of the first row of data."""
    sample = rows[:_SAMPLE]
    content = [row for row in sample if not is_comment(row)] or sample
    width, most = _width(content), max(map(_filled, content[len(content) // 2 :]))
    full = [row for row in content if _filled(row) >= max(min(most, 2), 0.6 * most)]
    if delimiter == SPACES:
        # Prose above the table has lines of every length, so look upward from the data.
        ragged = [index for index, row in enumerate(content) if len(row[1]) != width]
        below = content[ragged[-1] + 1 :] if ragged else content
        if below and not (ragged and _has_number(content[ragged[-1]]) and _has_number(below[0])):
            full = below
    # A title can have as many commas as the table. It then differs in length, or stands apart from the header.
    two_headers = len(full) > 2 and not _has_number(full[1]) and _has_number(full[2])
    if two_headers and (len(full[0][1]) != width or full[1][0] > full[0][0] + 1):
        full = full[1:]
    first = full[0]
    index, cells = sample.index(first), first[1]
    numeric = [is_number(cell) for cell in full[min(1, len(full) - 1)][1]]
    named = any(
        below and not is_number(cell) and not is_missing(cell) for cell, below in zip(cells, numeric, strict=False)
    )
    if not _has_number(first) or named or len(cells) == width - 1 or (not cells[0] and len(full) > 1 and full[1][1][0]):
        return cells, index + 1
    if index:
        # NumPy writes its header as a comment, NIST after a label, and R without a cell above the row names.
        above = [cell.lstrip("#").strip() for cell in sample[index - 1][1]]
        above = above[1:] if len(above) == width + 1 and (not above[0] or above[0].endswith(":")) else above
        if len(above) in (width, max(width - 1, 2)) and all(above) and not any(map(is_number, above)):
            return above, index
    return None, index


def find_delimiter(text: str, place: str) -> str:
    """The one that gives the most even rows, under a header that fits them."""
    start = "".join(islice(io.StringIO(text), _SAMPLE))
    best, best_score = "\0", 0.5  # one column
    for delimiter in "\t", ";", ",", "|", SPACES:
        try:
            rows = list(split(start, delimiter, place))
        except InputError:
            continue
        if not (content := [row for row in rows if not is_comment(row)]) or (width := _width(content)) < 2:
            continue
        header, first = find_header(rows, delimiter)
        data = [cells for row in rows[first:] if not is_comment(row) for cells in row[1:]]
        if header is None and delimiter == "," and width == 2 and first:
            continue  # one column of decimal commas under its name
        even = sum(len(cells) == width for cells in data) / len(data) if data else 1
        fits = header is not None and abs(len(header) - width) <= 1
        # Marks beat spaces, which names and dates hold too.
        score = 0.3 + even / 2 + 0.6 * fits + (0.4 if delimiter != SPACES else 0) + (0.3 if delimiter in "\t;" else 0)
        if score > best_score:
            best, best_score = delimiter, score
    return best
