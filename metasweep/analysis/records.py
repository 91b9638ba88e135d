"""The series of a user's table as they were recorded: down its columns, or across its rows."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from metasweep.analysis.data import names_in
from metasweep.analysis.file_data import FileData
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.tables import cells, time_names
from metasweep.tables.time_names import MANY, Headers
from metasweep.tables.times import Clock, read_clock
from metasweep.tables.user_table import HEADER, UserTable

log = logging.getLogger(__name__)

ACROSS, IN_ORDER = "columns", "none"
_MOST_KEYS = 3


@dataclass(frozen=True)
class Record:
    keys: dict[str, Any]  # its group
    column: str
    values: Any  # NaN where one is missing
    clock: Clock
    rows: Any  # of the clock, one for each value
    fault: str | None  # a cell that is not a number


def _key(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else value


def _check_labelled(table: UserTable, name: str) -> None:
    """Rows without a group would be pooled into one series, whichever group they came from."""
    texts = table.columns[name]
    if not (blank := [row for row, text in enumerate(texts) if not text]):
        return
    given = list(filter(None, texts))
    place = f"{table.place}, {table.where(blank)}: '{name}' is empty"
    if len(blank) > len(given) > 1 and all(not (own and below) for own, below in pairwise(texts)):
        raise InputError(f"{place}; if each label holds for the rows below it, fill it down")
    log.warning(f"{place}, and those rows are taken as one group")


def _down(data: FileData, columns: list[str], by: list[str], clock: Clock) -> Iterator[Record]:
    read = {name: data.readable(name) for name in columns}
    for name in by:
        _check_labelled(data.table, name)
    groups = Groups(data, by)
    for index, rows in enumerate(groups.members(np.arange(len(data)))):
        keys = {name: _key(own[index].as_py()) for name, own in groups.keys.items()}
        for name, (values, faults) in read.items():
            fault = next((faults[row] for row in rows.tolist() if row in faults), None) if faults else None
            yield Record(keys, name, values[rows], clock, rows, fault)


def _tell_apart(table: UserTable, names: list[str]) -> bool:
    return len(set(zip(*(table.columns[name] for name in names), strict=True))) == len(table)


def _row_labels(table: UserTable, labels: list[str]) -> list[str]:
    """Few enough to print: an id or the first columns that tell the rows apart, and a name if those are numbers."""
    words = [name for name in labels if not table.is_numeric(name) and any(table.columns[name])]
    if table.row_names in labels and table.row_names not in words and len(labels) > 1:
        labels = labels[1:]
    choices = [[name] for name in labels if name.lower() == "id"]
    choices += [labels[:count] for count in range(1, _MOST_KEYS + 1)]
    chosen = next((own for own in choices if _tell_apart(table, own)), choices[-1])
    return chosen if set(chosen) & set(words) else chosen + words[:1]


def _header_clock(table: UserTable, times: list[str], date_format: str | None) -> Clock:
    numbers = [cells.number(time, ".") for time in times]
    # Only years would be listed as 98, 99, 0, 1.
    turns = any(earlier == 99 and later == 0 for earlier, later in pairwise(numbers))
    if turns or all(own in time_names.YEARS for own in numbers):
        name = "year"
    elif None in numbers:
        name = "date"
    else:
        name = "time"
    header = UserTable(table.place, {name: times}, [HEADER] * len(times), None, None, None)
    return read_clock(header, [name], date_format, "two columns have it")


def _across(data: FileData, headers: Headers, by: list[str] | None, date_format: str | None) -> Iterator[Record]:
    table = data.table
    timed = [name for own in headers.values() for name in own]
    by = _row_labels(table, [name for name in table.names if name not in timed]) if by is None else by
    log.info(f"the times are the headers '{timed[0]}' to '{timed[-1]}', and each row is a series")
    keys = {name: list(map(_key, data.column(name).to_pylist())) for name in by}
    if not _tell_apart(table, by):
        keys["line_number" if "line" in keys else "line"] = table.lines
    for quantity, times in headers.items():
        clock = _header_clock(table, list(times.values()), date_format)
        read = [data.readable(table.find(name)) for name in times]
        faults = {row: fault for _, own in reversed(read) for row, fault in own.items()}
        for row, values in enumerate(np.column_stack([values for values, _ in read])):
            # Every row has every year, so an empty cell is no survey, like a row that a long table lacks.
            surveyed = np.flatnonzero(~np.isnan(values))
            own = {name: labels[row] for name, labels in keys.items()}
            yield Record(own, quantity, values[surveyed], clock, surveyed, faults.get(row))


def _named_headers(table: UserTable, names: list[str]) -> Headers:
    """When the user has said that the headers are times."""
    if calendar := time_names.calendar_headers(names, 2):
        return calendar
    longest = max(time_names.number_headers(names).values(), key=len, default={})
    if len(longest) < 2:
        raise InputError(f"{table.place}: --time {ACROSS} needs headers that are years, dates or numbers")
    return {"value": longest}


def _evident_headers(table: UserTable, names: list[str]) -> Headers:
    """When no column is the time."""
    has_words = any(not table.is_numeric(name) for name in table.names[:_MOST_KEYS])
    found = time_names.calendar_headers(names, 2 if has_words else MANY)
    counted = {word: own for word, own in time_names.number_headers(names).items() if len(own) >= MANY}
    # T1 to T12 are as often treatments or transects.
    timed = [own for word, own in counted.items() if len(word) > 1 and time_names.is_time_word(word)]
    found = found or ({"value": timed[0]} if timed else {})
    units = [name for name in names if time_names.is_other_unit(name) or time_names.date_part(name)]
    if (found and units) or (not found and has_words and "" in counted):
        first, *_, last = next(iter(found.values())) if found else counted[""]
        raise InputError(
            f"{table.place}: the headers '{first}' to '{last}' could be times or the names of series; give "
            f"--time {ACROSS} for a series in each row, or else --time {units[0] if units else IN_ORDER}"
        )
    return found


def _found_time(table: UserTable, names: list[str]) -> list[str]:
    found = time_names.time_columns(table, names)
    if not found and table.row_names in names and time_names.are_times(table.columns[table.row_names]):
        return [table.row_names]
    return found


def _given_time(data: FileData, time: Any) -> list[str]:
    names = data.pick(time, [])
    return time_names.ordered_parts(names) if len(names) > 1 else names


def _if_repeated(table: UserTable, time: list[str]) -> str:
    parts = time_names.date_columns(table, table.names)
    if set(time) < set(parts):
        return f"for the whole date, give --time {','.join(parts)}"
    units = [name for name in table.names if time_names.within_year(name)]
    if units and len(time) == 1 and time_names.date_part(time[0]) == "year":
        return f"give --time {time[0]},{units[0]}, or name the column that tells stacked series apart with --group"
    return "if the table stacks several series, name their column with --group"


def records(data: FileData, column: Any, time: Any, group: Any, date_format: str | None) -> Iterator[Record]:
    table, by, columns = data.table, data.pick(group, []), data.pick(column, [])
    free = [name for name in data.names if name not in by + columns]
    words = [] if time is None else names_in(time)
    word = words[0].lower() if len(words) == 1 and words[0] not in data.names else None
    if word == ACROSS:
        return _across(data, _named_headers(table, columns or free), by if group is not None else None, date_format)
    if words:
        time = [] if word == IN_ORDER else _given_time(data, time)
    elif time := _found_time(table, free):
        log.info(f"the time is '{','.join(time)}'")
        if "value" in time_names.calendar_headers(free, MANY):
            log.warning(f"the headers look like times too; if each row is a series, give --time {ACROSS}")
    elif headers := _evident_headers(table, free if not columns else []):
        return _across(data, headers, by if group is not None else None, date_format)
    elif time := time_names.evident_time(table, free):
        log.info(f"the time is '{time[0]}'")
    elif possible := time_names.possible_times(table, free):
        log.warning(f"the rows are taken in the order of the file; if '{possible[0]}' is the time, give it to --time")
        free = [name for name in free if name not in possible]
    else:
        log.info("there is no time column, so the rows are taken in order; see --time")
    if column is None:
        no_series = {table.row_names, *time, *time_names.date_columns(table, free)}
        columns = [name for name in free if name not in no_series and table.is_numeric(name)]
        calendars = time_names.calendar_columns(table, columns)
        # The only column beside the time is the series, whatever its values resemble.
        if calendars and not (time and len(columns) == 1):
            log.info(f"not tested, since it holds years or dates: {', '.join(calendars)}; --column would test it")
            columns = [name for name in columns if name not in calendars]
    if not columns:
        raise InputError(f"{data.place}: no column holds a series of numbers; name one with --column")
    return _down(data, columns, by, read_clock(table, time, date_format, _if_repeated(table, time)))
