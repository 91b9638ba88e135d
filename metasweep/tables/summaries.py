"""Rows that sum up other rows: totals, subtotals, means. A label raises the suspicion, and the numbers settle it."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from metasweep.tables import cells
from metasweep.tables.layout import Row
from metasweep.tables.user_table import listed_lines
from metasweep.text import first_few

log = logging.getLogger(__name__)

_TOTAL = r"(sub-?)?totals?|sum|summe|gesamt|totaal|totale|suma|somme"
_MEAN = r"means?|average|avg|mittelwert|moyenne|promedio|gemiddelde"
# These count anywhere in a label, as in "Total (all sites)" or Excel's "North Total".
_STRONG = re.compile(rf"\b(?:(?P<total>{_TOTAL})|{_MEAN})\b", re.IGNORECASE)
_BARE = re.compile(rf"(grand )?({_TOTAL}|{_MEAN}):?", re.IGNORECASE)

Statistic = Callable[[Any], Any]

# These are often levels, such as N for nitrogen, so they count only at the foot or beside a total or a mean.
_WEAK: dict[str, Statistic] = {
    r"n|count|sample size": len,
    r"s\.?d|st(an)?d?(ard)?\.? ?dev(iation)?|std": lambda values: values.std(ddof=1),
    r"s\.?e\.?m?|st(an)?d?(ard)?\.? ?err(or)?": lambda values: values.std(ddof=1) / len(values) ** 0.5,
    r"var(iance)?": lambda values: values.var(ddof=1),
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"range": np.ptp,
}
_ANY_WEAK = re.compile(rf"({'|'.join(_WEAK)})\.?\s*[:=]?", re.IGNORECASE)
_LABEL_COLUMNS = 6
_LONGEST_LABEL = 40
_SAMPLE = 20
_FOOT = 5

# Its column and its text.
Label = tuple[int, str]


def _statistic(text: str) -> Statistic:
    if match := _STRONG.search(text):
        return np.sum if match["total"] else np.mean
    name = text.lower().rstrip(".:= ")
    return next((own for pattern, own in _WEAK.items() if re.fullmatch(pattern, name)), np.sum)


def _rounds_to(value: float, text: str) -> bool:
    """In either decimal convention, and to the digits that are shown."""
    for mark in ".,":
        if (shown := cells.number(text, mark)) is not None:
            digits = len(text.partition("." if isinstance(text, cells.Numeral) else mark)[2])
            if abs(value - shown) <= 0.5 * 10.0**-digits + 1e-9 * abs(shown):
                return True
    return False


def _twins(rows: list[list[str]], one: int, other: int) -> bool:
    """Whether they differ only in their values, which are taken to follow the labels."""
    words = [
        [(column, text) for column, text in enumerate(rows[own]) if not cells.is_number(text)] for own in (one, other)
    ]
    return words[0] == words[1] and rows[one][0] == rows[other][0]


def _suspects(rows: list[list[str]]) -> dict[int, Label]:
    texts = {text for row in rows for text in row[:_LABEL_COLUMNS] if len(text) <= _LONGEST_LABEL}
    strong, weak = set(filter(_STRONG.search, texts)), set(filter(_ANY_WEAK.fullmatch, texts))
    found: dict[int, Label] = {}
    for words in filter(None, (strong, weak)):
        for index, row in enumerate(rows):
            if index not in found and not words.isdisjoint(row[:_LABEL_COLUMNS]):
                found[index] = next((column, text) for column, text in enumerate(row) if text in words)
    levels = set[Label]()
    for _, pairs in groupby(enumerate(sorted(found)), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in pairs]
        if run[-1] < len(rows) - 1 and not any(found[index][1] in strong for index in run):
            levels.update(found[index] for index in run)
    # Replicates of a level follow one another, and a summary is given once.
    for one, other in pairwise(sorted(found)):
        if other == one + 1 and found[one] not in levels and _twins(rows, one, other):
            levels.add(found[one])
    found = {index: label for index, label in found.items() if label not in levels}
    # A total may also stand without a label, under a column that has one in every other row.
    if len(rows) > 3 and not rows[-1][0] and all(row[0] for row in rows[:-1]):
        found.setdefault(len(rows) - 1, (0, ""))
    return found


class _Evidence:
    """What the numbers say of the suspected rows."""

    def __init__(self, rows: list[list[str]], suspects: dict[int, Label]) -> None:
        self.rows, self.suspects = rows, suspects
        self.data = np.setdiff1d(np.arange(len(rows)), list(suspects))

    @cached_property
    def _numbers(self) -> Any:
        columns = []
        for column in range(max(map(len, self.rows))):
            texts = [row[column] if column < len(row) else "" for row in self.rows]
            mark = cells.decimal_mark(texts) or "."
            columns.append([cells.number(text, mark) for text in texts])
        return np.array(columns, dtype=np.float64).T

    def is_outside(self, index: int) -> bool:
        return not self.data[0] < index < self.data[-1]

    def _pools(self, index: int) -> list[Any]:
        """The rows that it could sum up: those just above it, all of them, or those of its group."""
        end = index
        while end - 1 in self.suspects:
            end -= 1
        start = end
        while start and start - 1 not in self.suspects:
            start -= 1
        pools: list[Any] = [np.arange(start, end)]
        if self.is_outside(index):
            pools.append(self.data)
            for column, key in enumerate(self.rows[index][: self.suspects[index][0]]):
                pools.append([own for own in self.data if self.rows[own][column : column + 1] == [key]])
        return [pool for pool in pools if len(pool) > 1]

    def _compared(self, index: int, pool: Any) -> list[tuple[str, Any]]:
        """Each of its numbers with the values above it. A key that they all share, such as a year, shows nothing."""
        pairs = []
        for column, text in enumerate(self.rows[index]):
            values = self._numbers[pool, column]
            values = values[~np.isnan(values)]
            if cells.is_number(text) and len(values) > 1 and (values != self._numbers[index, column]).any():
                pairs.append((text, values))
        return pairs

    def confirms(self, index: int) -> bool:
        statistic = _statistic(self.suspects[index][1])
        for pool in self._pools(index):
            with np.errstate(all="ignore"):
                fits = [_rounds_to(statistic(values), text) for text, values in self._compared(index, pool)]
            if fits and 2 * sum(fits) >= len(fits):
                return True
        return False

    def allows(self, index: int) -> bool:
        """Whether it could be a total or a mean that is out of date."""
        is_total = _statistic(self.suspects[index][1]) is np.sum
        shown = [(cells.number(text, "."), values) for text, values in self._compared(index, self.data)]
        return not shown or any(
            value is None or (value > values.max() if is_total else values.min() <= value <= values.max())
            for value, values in shown
        )

    def is_among_numbers(self, column: int) -> bool:
        return not np.isnan(self._numbers[self.data, column]).any()


def _judged(evidence: _Evidence) -> tuple[list[int], list[int]]:
    """The rows that are summaries, and those that stay in doubt."""
    by_label = defaultdict(list)
    for index, label in sorted(evidence.suspects.items()):
        by_label[label].append(index)
    summaries, doubtful = set[int](), list[int]()
    for (column, text), own in by_label.items():
        fits = [evidence.confirms(index) for index in own[:_SAMPLE]]
        closes = len(own) == 1 and own[0] > evidence.data[-1]
        is_among_numbers = bool(_BARE.fullmatch(text)) and evidence.is_among_numbers(column)
        is_stale = _BARE.fullmatch(text) and closes and (is_among_numbers or evidence.allows(own[0]))
        # A middling level is often near the mean of its neighbours, but seldom their sum.
        is_shown = 2 * sum(fits) > len(fits) if _statistic(text) is np.sum else all(fits)
        if is_shown or is_stale or (closes and own[0] - 1 in summaries):
            summaries.update(own)
        elif _STRONG.search(text) and (closes or is_among_numbers or 2 * sum(fits) >= len(fits)):
            doubtful += own
    return sorted(summaries), doubtful


def without_summaries(body: list[Row], place: str) -> list[Row]:
    rows = [row for _, row in body]
    suspects = _suspects(rows)
    if not 0 < len(suspects) < len(rows):
        return body
    summaries, doubtful = _judged(_Evidence(rows, suspects))
    if marked := set(summaries + doubtful):
        # Suspects that proved to be data, such as a last site named N, count towards the totals below them.
        last = max(marked)
        remaining = {index: label for index, label in suspects.items() if index in marked or index > last}
        if len(remaining) < len(suspects):
            summaries, doubtful = _judged(_Evidence(rows, remaining))

    def lines(indices: Any) -> str:
        return f"{place}, {listed_lines([body[index][0] for index in indices])}"

    def labels(indices: list[int]) -> str:
        texts = list(dict.fromkeys(suspects[index][1] for index in indices))
        return first_few([f"'{text}'" if text else "no label" for text in texts], _FOOT)

    if doubtful:
        log.warning(
            f"{lines(doubtful)}: read as data, since the numbers do not show {labels(doubtful)} to be a summary of "
            "other rows; if it is one, delete it"
        )
    if not summaries:
        return body
    log.warning(
        f"{lines(summaries)}: left out as a summary of other rows ({labels(summaries)}); "
        "if it is data, give it another label"
    )
    below = range(summaries[-1] + 1, len(rows))
    if 0 < len(below) <= _FOOT and summaries[0] > len(below):
        log.warning(f"{lines(below)}: read as data, though below a summary; delete what is not data")
    left_out = set(summaries)
    return [row for index, row in enumerate(body) if index not in left_out]
