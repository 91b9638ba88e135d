"""Finding the table in a file: what separates its columns, and which line is its header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from metasweep.errors import InputError
from metasweep.tables.cells import is_missing, is_number, number

# A line's number and its cells.
Row = tuple[int, list[str]]

SPACES = " "
_SAMPLE = 300
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_USUAL_HEADER = re.compile(
    r"(site|species|plot|patch|population|location|station|transect|treatment|block|replicate|group|sample|taxon|country"
    r"|region|habitat|colony|subject|individual|name|id)s?([\W_]?(id|name|code))?",
    re.IGNORECASE,
)
# Numbers that can pass for calendar years.
YEARS = range(1500, 2201)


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


def _counts_off(cells: list[str]) -> bool:
    """Whether the numbers among them run as years or the numbers of visits do, and as data hardly would."""
    numbers = [value for cell in cells if (value := number(cell, ".")) is not None]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if not steps or min(steps) <= 0 <= max(steps):
        return False
    if not all(value in YEARS for value in numbers):
        return len(numbers) >= 6 and len(steps) == 1
    # Two alone may be a year and a count.
    has_labels = len(numbers) < sum(map(bool, cells))
    return len(numbers) >= 6 or (len(numbers) + has_labels >= 3 and steps <= {1, 2, 5, 10, -1})


def _lone_words(first: list[str], below: list[Row]) -> list[str]:
    """The words of the first row that the rest of their columns do not repeat."""
    return [
        cell
        for index, cell in enumerate(first)
        if not is_number(cell)
        and not is_missing(cell)
        and not any(row[index : index + 1] == [cell] for _, row in below)
    ]


def _heads_with_numbers(first: list[str], below: list[Row]) -> bool:
    """Whether a row is a header, though it has words and numbers in the same places as the rows below."""
    if not below:
        return _counts_off(first) and not is_number(first[0])
    if _counts_off(first) and 2 * sum(_counts_off(row) for _, row in below) < len(below):
        return True
    # Beside `control`, `treatment` may be a level.
    is_level = any(cell.lower() == "control" for _, row in below for cell in row)
    words = [word for word in _lone_words(first, below) if not (is_level and word.lower() == "treatment")]
    return any(map(_USUAL_HEADER.fullmatch, words))


def could_be_header(rows: list[Row]) -> bool:
    """Whether the first of the rows of data has a word unlike those below it."""
    first, below = rows[0][1], rows[1:_SAMPLE]
    words = [re.sub(r"\d+", "0", word) for word in _lone_words(first, below)]
    shapes = {re.sub(r"\d+", "0", cell) for _, row in below for cell in row}
    return bool(below) and any(word not in shapes and len(word) > 1 for word in words)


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
    if _heads_with_numbers(cells, content[content.index(first) + 1 :]):
        return cells, index + 1
    if index:
        # NumPy writes its header as a comment, NIST after a label, and R without a cell above the row names.
        above = [cell.lstrip("#").strip() for cell in sample[index - 1][1]]
        above = above[1:] if len(above) == width + 1 and (not above[0] or above[0].endswith(":")) else above
        # pandas leaves the cell above its index empty.
        named = all(above[1:] if len(above) == width > 1 else above)
        if len(above) in (width, max(width - 1, 2)) and named and not any(map(is_number, above)):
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
