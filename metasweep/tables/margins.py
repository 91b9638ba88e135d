"""The words around a table's data: a second line of its header, a line of units, and notes at its foot."""

import logging
import re

from metasweep.tables.cells import is_missing, is_number
from metasweep.tables.layout import Row
from metasweep.tables.user_table import listed_lines

log = logging.getLogger(__name__)

_SAMPLE = 20
_NOTE = re.compile(
    r"(data )?(sources?|notes?|n\.?b\.?|remarks?|comments?|references?|quelle|fuente|bron)\s*:.*|[*†‡©]+\s*\w.*",
    re.IGNORECASE | re.DOTALL,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰]|°\s?[CFNEWS]?|[kcmµμn]?(m|g|l|L|mol|s)(\^?[23²³])?(\s?/.+| \w+(-\d|⁻.))?|\w+\.?/[^\W\d]\w*"
    r"|ha|h|d|min|yrs?|years|days|hours|ind\.?|individuals|pairs|ppm|deg(rees)?( ?C)?|yyyy.*|units?:?"
)


def _is_note(row: Row, above: Row, label_words: int) -> bool:
    filled = list(filter(None, row[1]))
    if not filled or _NOTE.fullmatch(filled[0]):
        return bool(filled)
    # A name may be a row whose values are missing, unless it is longer than the others, or longer and set apart.
    spare = len(row[1][0].split()) - label_words
    is_prose = spare > 2 or (spare > 0 and row[0] > above[0] + 1)
    return is_prose and len(filled) == 1 and sum(map(bool, above[1])) > 1


def without_notes(body: list[Row], place: str) -> list[Row]:
    """Everything from the first note on, where no row of numbers follows it."""
    end = len(body)
    label_words = max((len(row[0].split()) for _, row in body[:_SAMPLE] if any(row[1:])), default=1)
    for index in range(len(body) - 1, 0, -1):
        if _is_note(body[index], body[index - 1], label_words):
            end = index
        elif sum(map(bool, body[index][1])) > 1 or any(map(is_number, body[index][1])):
            break
    if end == len(body) or _NOTE.fullmatch(body[0][1][0]):
        return body
    text = " ".join(filter(None, body[end][1]))
    log.warning(f"{place}, {listed_lines([line for line, _ in body[end:]])}: left out as a note ('{text[:60]}')")
    return body[:end]


def _over_numbers(rows: list[Row]) -> list[str]:
    """The words of the first row that stand over columns of numbers. Nothing if it has a number itself."""
    first, below = rows[0][1], rows[1:_SAMPLE]
    if any(map(is_number, first)):
        return []
    return [
        text
        for column, text in enumerate(first)
        if not is_missing(text)
        and 2 * sum(is_number(row[column]) for _, row in below if column < len(row)) > len(below)
    ]


def _are_units(rows: list[Row]) -> bool:
    given = [text for text in rows[0][1] if not is_missing(text)]
    units = [text for text in _over_numbers(rows) if _UNIT.fullmatch(text)]
    return bool(units) and 2 * sum(bool(_UNIT.fullmatch(text)) for text in given) > len(given)


def _repeats(names: list[str]) -> bool:
    given = list(filter(None, names))
    return len(set(given)) < len(given)


def joined_names(upper: list[str], lower: list[str]) -> list[str]:
    """The lower line names the columns. Where its names repeat, the heading that spans them goes before each."""
    upper = upper + [""] * (len(lower) - len(upper))
    names = [low or high for high, low in zip(upper, lower, strict=False)]
    if not _repeats(names):
        return names
    spanning = upper[:1]
    for heading in upper[1:]:
        spanning.append(heading or spanning[-1])
    joined = [
        f"{high} {name}".strip() if low and high != low else name
        for high, low, name in zip(spanning, lower, names, strict=False)
    ]
    return names if _repeats(joined) else joined


def whole_header(header: Row, above: list[Row], rows: list[Row], place: str) -> tuple[list[str], list[Row]]:
    """The columns' names and the rows of data, where the header may go on above or below the line that was found."""
    line, names = header
    if _repeats(names) and above and above[-1][0] == line - 1 and sum(map(bool, above[-1][1])) > 1:
        names = joined_names(above[-1][1], names)
    elif rows and not _are_units(rows) and _repeats(_over_numbers(rows)) and ("" in names or _repeats(names)):
        names, rows = joined_names(names, rows[0][1]), rows[1:]
    if rows and _are_units(rows):
        log.warning(f"{place}, line {rows[0][0]}: left out as the columns' units")
        rows = rows[1:]
    return names, rows
