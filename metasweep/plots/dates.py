"""Dates along an axis."""

from typing import Any

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from metasweep.analysis.data import Data, is_number
from metasweep.analysis.file_data import FileData
from metasweep.errors import InputError
from metasweep.tables.dates import is_date, read_dates


def date_places(data: Data, name: str) -> dict[str, float]:
    """Each label's place on a time axis. Empty unless all are dates that can be read in one way only."""
    if not isinstance(data, FileData) or is_number(data.kind(name)):
        return {}
    labels = data.table.labels(name)
    if not is_date(next(filter(None, labels), "")):
        return {}
    try:
        dates = read_dates(data.table, name, None)
    except InputError:
        return {}
    found = {label: date for label, date in zip(labels, dates.values, strict=True) if label}
    if dates.two_digit or None in found.values():
        return {}
    return dict(zip(found, date2num(list(found.values())), strict=True))


def date_ticks(axis: Any) -> None:
    locator = AutoDateLocator(minticks=3)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator))
