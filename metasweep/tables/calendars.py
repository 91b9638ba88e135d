"""Columns that show by their content that they are times: dates, seasons such as 1975/76, and calendar years."""

import re

import numpy as np

from metasweep.tables import cells
from metasweep.tables.dates import compact_format, is_date
from metasweep.tables.layout import YEARS

_SEASON = re.compile(r"(\d{4}|\d\d)\s?[-/–]\s?(\d{4}|\d\d)")
_SAMPLE = 20
_FEWEST = 5
_MOSTLY = 0.7


def season_starts(texts: list[str]) -> list[str] | None:
    """With each season as its first year. 2001/02 is a winter among other winters, and February among other months."""
    seasons = {text: match for text in set(texts) if (match := _SEASON.fullmatch(text))}
    if len(seasons) < 2 or 2 * len(seasons) <= len(set(texts)):
        return None
    if any((int(match[1]) + 1 - int(match[2])) % 10 ** len(match[2]) for match in seasons.values()):
        return None
    return [seasons[text][1] if text in seasons else text for text in texts]


def _numbers(texts: list[str]) -> list[float]:
    """None of them, unless nearly all that is given is numbers."""
    given = [cells.number(text, ".") or cells.number(text, ",") for text in texts if not cells.is_missing(text)]
    numbers = [value for value in given if value is not None]
    return numbers if len(numbers) >= 0.9 * len(given) else []


def ticks(texts: list[str]) -> bool:
    """Whether the numbers go in even steps, as times do and counts do not, even if shuffled or stacked."""
    numbers = _numbers(texts)
    distinct, copies = np.unique(numbers, return_counts=True)
    if len(distinct) < _FEWEST:
        return False
    steps = np.diff(distinct)
    if np.isclose(steps, np.median(steps), rtol=0.2).mean() < _MOSTLY:
        return False
    in_order = np.abs(np.diff(numbers)) <= 1.2 * np.median(steps)
    return bool((copies == copies.max()).mean() > _MOSTLY or in_order.mean() > 0.9)


def _are_years(texts: list[str], is_named: bool) -> bool:
    # Most columns are ruled out without reading them whole.
    if not all(YEARS.start <= value < YEARS.stop for value in _numbers(texts[:_SAMPLE])):
        return False
    numbers = _numbers(texts)
    if not numbers or min(numbers) < YEARS.start or max(numbers) >= YEARS.stop:
        return False
    rise = len(numbers) >= 2 * _FEWEST and all(map(float.is_integer, numbers)) and (np.diff(numbers) > 0).all()
    return is_named or bool(rise) or ticks(texts)


def is_calendar(name: str, texts: list[str], is_named: bool) -> bool:
    """`is_named` is whether its header speaks of years, so that their range is evidence enough."""
    distinct = [text for text in dict.fromkeys(texts) if not cells.is_missing(text)]
    if len(distinct) < 2:
        return False
    sample = distinct[:_SAMPLE]
    if sum(map(is_date, sample)) > _MOSTLY * len(sample) or compact_format(name, distinct) or season_starts(sample):
        return True
    return _are_years(texts, is_named)
