"""A table fitted to a terminal, so that each row can still be read as a row.

Empty columns go first, then text and headings wrap, then what is the same in every row is said once above the table.
What is still too wide is split into panels, each of which starts with the columns that tell the rows apart.
"""

import logging
import math
import re
from dataclasses import dataclass
from itertools import zip_longest

from metasweep.tables import wrapping
from metasweep.tables.display import Shown
from metasweep.tables.wrapping import longest_piece, padded, width_of, wrapped

log = logging.getLogger(__name__)

_GAP = "  "
_NARROWEST = 3
# Text is wrapped to no less than the first, if that saves a panel, and else to no less than the second.
_TIGHT_TEXT, _LOOSE_TEXT = 12, 28
# A test's p means little without its statistic. These stay with the column before them, and so reach back to it.
_BESIDE_THE_LAST = {"p", "switches"}
# A verdict on a series misleads without its p, and says little without its time.
_VERDICT = ("time", "transient", "ratio", "p")
# In a table without keys, these name the rows.
_ROW_NAMES = {"run_id", "patch"}


@dataclass(frozen=True, eq=False)
class _Column:
    """With its widths as it is squeezed harder."""

    shown: Shown
    whole: int
    loose: int  # long text is wrapped
    tight: int  # so are short text and the heading
    least: int  # intervals go under their estimates, and words are cut; numbers never are


def _breaks(column: Shown) -> re.Pattern[str]:
    return wrapping.ESTIMATE if column.numeric else wrapping.TEXT


def _whole_width(column: Shown) -> int:
    return max(_NARROWEST, width_of(column.title), *map(width_of, column.cells))


def _measured(column: Shown) -> _Column:
    texts = set(column.cells)
    cells = max(map(width_of, texts), default=0)
    piece = max((longest_piece(text, _breaks(column)) for text in texts), default=0)
    if column.numeric:
        loose, tight, least = cells, cells, piece
    else:
        loose = min(cells, _LOOSE_TEXT)
        tight = min(loose, max(piece, _TIGHT_TEXT))
        least = min(tight, 16)  # a run's id stays whole
    title = min(width_of(column.title), _LOOSE_TEXT)
    title_piece = min(longest_piece(column.title, wrapping.NAME), title)
    return _Column(
        column,
        whole=_whole_width(column),
        loose=max(loose, title, _NARROWEST),
        tight=max(tight, title_piece, _NARROWEST),
        least=max(least, min(title_piece, _TIGHT_TEXT), _NARROWEST),
    )


def _span(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(panel: list[_Column], width: float) -> list[int]:
    """Spare room undoes the hardest squeezing first, and goes first to the columns that need little of it."""
    widths = [column.least for column in panel]
    stages = [[column.tight, column.loose, column.whole] for column in panel]
    for wanted in zip(*stages, strict=True):
        for index in sorted(range(len(panel)), key=lambda own: wanted[own] - widths[own]):
            room = max(width - _span(widths), 0)
            widths[index] = int(min(wanted[index], widths[index] + room))
    return widths


def _block(columns: list[Shown], widths: list[int], headed: bool = True) -> str:
    def line(texts: tuple[str, ...]) -> str:
        cells = (padded(text, width, own.numeric) for text, width, own in zip(texts, widths, columns, strict=True))
        return _GAP.join(cells).rstrip()

    lines = []
    if headed:
        titles = [wrapped(own.title, width, wrapping.NAME) for own, width in zip(columns, widths, strict=True)]
        # From the bottom up, so that every heading ends on the rule.
        lines = [line(texts) for texts in zip_longest(*map(reversed, titles), fillvalue="")][::-1]
        lines.append(_GAP.join("-" * width for width in widths))
    breaks = [_breaks(own) for own in columns]
    for row in zip(*(own.cells for own in columns), strict=True):
        lines += map(line, zip_longest(*map(wrapped, row, widths, breaks), fillvalue=""))
    return "\n".join([*lines, ""])


def _record(columns: list[Shown], width: float) -> str:
    """A single row, turned so that each value stands beside its name."""
    names = Shown("", [column.title for column in columns], numeric=False, key=True)
    values = Shown("", [column.cells[0].strip() for column in columns], numeric=False, key=False)
    return _block([names, values], _widths([_measured(names), _measured(values)], width), headed=False)


def _tell_rows_apart(columns: list[_Column]) -> bool:
    rows = list(zip(*(column.shown.cells for column in columns), strict=True))
    return bool(rows) and len(set(rows)) == len(rows)


def _repeated(columns: list[_Column], groups: list[list[_Column]], width: float) -> list[_Column]:
    """The keys: fewer if there is no room, or with one more column if they need it. Failing that, the rows' numbers."""
    keys = [column for column in columns if column.shown.key]
    others = [column for column in columns if not column.shown.key]
    ids = [column for column in others if column.shown.title in _ROW_NAMES]
    numbers = [str(row) for row in range(1, len(columns[0].shown.cells) + 1)]
    numbered = _measured(Shown("row", numbers, numeric=True, key=True))
    fewer = [keys[:count] for count in range(len(keys) - 1, 0, -1)]
    for chosen in keys, *fewer, keys + (ids or others)[:1], [numbered, *keys]:
        rest = [[column.least for column in group if column not in chosen] for group in groups]
        repeated = [column.tight for column in chosen]
        if all(_span(repeated + widths) <= width for widths in rest) and _tell_rows_apart(chosen):
            return chosen
    return [numbered]


def _inseparable(columns: list[_Column]) -> list[list[_Column]]:
    groups: list[list[_Column]] = []
    has_verdict = any(column.shown.title == "transient" for column in columns)
    verdict = [column for column in columns if has_verdict and column.shown.title in _VERDICT]
    for column in columns:
        if column not in verdict:
            if groups and column.shown.title in _BESIDE_THE_LAST and not column.shown.key:
                groups[-1].append(column)
            else:
                groups.append([column])
    return [*groups, verdict] if verdict else groups


def _packed(
    keys: list[_Column], groups: list[list[_Column]], widths: dict[_Column, int], width: float
) -> list[list[_Column]]:
    panels = [list(keys)]
    for group in groups:
        added = [column for column in group if column not in keys]
        if added and len(panels[-1]) > len(keys) and _span([widths[own] for own in panels[-1] + added]) > width:
            panels.append(list(keys))
        panels[-1] += added
    return panels


def _panels(columns: list[_Column], width: float) -> list[list[_Column]]:
    all_text = not any(column.shown.numeric for column in columns)
    if _span([column.least if all_text else column.tight for column in columns]) <= width:
        return [columns]
    groups = _inseparable(columns)
    keys = _repeated(columns, groups, width)
    # Once there are panels, long text such as a list is given room rather than made into a tall, thin strip.
    room = {column: int(min(column.whole / 4, width / 2)) for column in keys + columns}
    loose = _packed(keys, groups, {column: max(column.loose, room[column]) for column in room}, width)
    tight = _packed(keys, groups, {column: max(column.tight, room[column]) for column in room}, width)
    return min(loose, tight, key=len)


def _constant(columns: list[_Column]) -> list[_Column]:
    """The columns with one value throughout. An estimate with its interval, and a test, belong in the table."""
    alone = [group[0] for group in _inseparable(columns) if len(group) == 1]
    same = [column for column in alone if len(set(column.shown.cells)) == 1]
    return [column for column in same if not wrapping.ESTIMATE.search(column.shown.cells[0])]


def _caption(constant: list[_Column], width: float) -> str:
    facts = ", ".join(f"{column.shown.title}={column.shown.cells[0].strip()}" for column in constant)
    return "\n".join([*wrapped(f"In every row: {facts}", int(width), wrapping.TEXT), ""])


def _drawn(panels: list[list[_Column]], width: float) -> list[str]:
    return [_block([column.shown for column in panel], _widths(panel, width)) for panel in panels]


def fitted(columns: list[Shown], width: float = math.inf) -> str:
    columns = sorted(columns, key=lambda column: not column.key)
    if _span(widths := list(map(_whole_width, columns))) <= width:
        return _block(columns, widths)
    empty = [column.title for column in columns if not any(map(str.strip, column.cells))]
    if 0 < len(empty) < len(columns):
        log.info(f"Empty, and not shown: {', '.join(empty)}.")
        columns = [column for column in columns if column.title not in empty]
    measured = list(map(_measured, columns))
    if len(columns[0].cells) == 1 and _span([column.loose for column in measured]) > width:
        return _record(columns, width)
    panels = _panels(measured, width)
    constant = _constant(measured) if len(panels) > 1 else []
    varying = [column for column in measured if column not in constant]
    if constant and not all(column.shown.key for column in varying):
        return "\n".join([_caption(constant, width), *_drawn(_panels(varying, width), width)])
    return "\n".join(_drawn(panels, width))
