"""A user's table as evenly spaced series. Gaps, repeats and missing values are named, never closed up."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.file_data import FileData
from metasweep.analysis.groups import Groups
from metasweep.errors import InputError, unknown
from metasweep.tables.times import Times, read_times

log = logging.getLogger(__name__)

GAPS = ("split", "interpolate", "refuse")
_TIME = re.compile(r"time|t|year|yr|date|datetime|timestamp|day|week|month|generation|gen|step")


@dataclass(frozen=True)
class Series:
    keys: dict[str, Any]  # its group
    column: str
    values: Any
    times: Any  # numbers or dates, one for each value
    clock: str  # what they count

    @property
    def title(self) -> str:
        return ", ".join([self.column, *(f"{name} = {value}" for name, value in self.keys.items())])


def _time_column(data: FileData, given: str | None, taken: list[str]) -> str | None:
    if given is not None:
        return None if given.lower() == "none" and "none" not in data.names else data.find(given)
    found = [
        name for name in data.names if _TIME.fullmatch(re.sub(r"\s*[(\[].*", "", name.lower())) and name not in taken
    ]
    if len(found) > 1:
        raise InputError(f"{data.place}: {' and '.join(map(repr, found))} could each be the time; name it with --time")
    log.info(
        f"the time is '{found[0]}'" if found else "there is no time column, so the rows are taken in order; see --time"
    )
    return found[0] if found else None


def _listed(times: Any) -> str:
    return ", ".join(str(time).removesuffix(".0") for time in times[:8]) + (
        f" and {len(times) - 8:,} more" if len(times) > 8 else ""
    )


def _stretches(series: Series, steps: Any, times: Times, gaps: str, place: str) -> Iterator[Series]:
    """`steps` is each value's whole number of steps from the first, and `series.times` its place on `times`' scale."""
    present = ~np.isnan(series.values)
    if not present.any():
        log.warning(f"{series.title} has no values")
        return
    if not present.all():
        log.warning(f"{series.title}: the value is missing at {_listed(times.shown(series.times[~present]))}")
    values, at, steps = series.values[present], series.times[present], steps[present]
    breaks = np.flatnonzero(np.diff(steps) > 1)
    if len(breaks):
        absent = at[breaks] + np.diff(at)[breaks] / np.diff(steps)[breaks]
        problem = f"{series.title} has {len(breaks):,} gap(s), at {_listed(times.shown(absent))}"
        if gaps == "refuse" or (gaps == "interpolate" and steps[-1] - steps[0] > 2 * len(steps)):
            raise InputError(f"{place}: {problem}" + ("; that is too much to interpolate" if gaps != "refuse" else ""))
        if gaps == "interpolate":
            log.warning(f"{problem}. They are filled along straight lines, which lowers the variance there.")
            every = np.arange(steps[0], steps[-1] + 1)
            values, at, breaks = np.interp(every, steps, values), np.interp(every, steps, at), breaks[:0]
        else:
            log.warning(f"{problem}. Each unbroken stretch is tested alone; --gaps interpolate would fill them.")
    for own, when in zip(np.split(values, breaks + 1), np.split(at, breaks + 1), strict=True):
        yield Series(series.keys, series.column, own, times.shown(when), series.clock)


def observed_series(
    data: FileData, column: Any, time: str | None, group: Any, gaps: str, date_format: str | None
) -> list[Series]:
    if gaps not in GAPS:
        raise InputError(f"--gaps: {unknown('choice', gaps, GAPS)}")
    table, by = data.table, data.pick(group, [])
    time = _time_column(data, time, [*by, *data.pick(column, [])])
    others = [name for name in data.names if name not in (time, table.row_names, *by) and table.is_numeric(name)]
    if not (columns := data.pick(column, others)):
        raise InputError(f"{data.place}: no column holds a series of numbers; name one with --column")
    times = read_times(table, time, date_format)
    values = {name: data.values(name) for name in columns}
    groups, found = Groups(data, by), list[Series]()
    for index, rows in enumerate(groups.members(np.argsort(times.positions, kind="stable"))):
        keys = {name: own[index].as_py() for name, own in groups.keys.items()}
        keys = {name: int(key) if isinstance(key, float) and key.is_integer() else key for name, key in keys.items()}
        at = times.positions[rows]
        if len(repeats := np.flatnonzero(np.diff(at) == 0)):
            twice = rows[at == at[repeats[0]]]
            raise InputError(
                f"{data.place}, {table.where(twice)}: the time {_listed(times.shown(at[repeats[:1]]))} is repeated; "
                "if the table stacks several series, name their column with --group"
            )
        step = np.quantile(np.diff(at), 0.25, method="lower") if len(at) > 1 else 1.0
        jumps = np.diff(at) / step
        # Decimal years of months, rounded to two places, are off by an eighth of a step.
        if len(uneven := np.flatnonzero((np.abs(jumps - np.rint(jumps)) > 0.2 * np.rint(jumps)) | (jumps < 0.5))):
            raise InputError(
                f"{data.place}, {table.where(rows[uneven[0] : uneven[0] + 2])}: the times are not evenly spaced; "
                "resample them, or give --time none to take the rows as they come"
            )
        steps = np.append(0, np.cumsum(np.rint(jumps)))
        for name in columns:
            found += _stretches(
                Series(keys, name, values[name][rows], at, time or "row"), steps, times, gaps, data.place
            )
    return found
