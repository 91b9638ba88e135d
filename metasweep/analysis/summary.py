"""Shares with Wilson's intervals and means with Student's, both at 95 %."""

import logging
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups

log = logging.getLogger(__name__)

_Z = 1.959963984540054


def wilson(yes: Any, count: Any) -> tuple[Any, Any, Any]:
    with np.errstate(all="ignore"):
        share = yes / count
        centre = (yes + _Z * _Z / 2) / (count + _Z * _Z)
        half = _Z * np.sqrt(yes * (count - yes) / count + _Z * _Z / 4) / (count + _Z * _Z)
    return share, np.where(share == 0, 0, centre - half), np.where(share == 1, 1, centre + half)


def student(count: Any, mean: Any, squares: Any) -> tuple[Any, Any, Any]:
    from scipy.special import stdtrit

    sizes, of_group = np.unique(count, return_inverse=True)
    with np.errstate(all="ignore"):
        half = stdtrit(np.maximum(sizes - 1, 1), 0.975)[of_group] * np.sqrt(squares / (count - 1) / count)
    return mean, mean - half, mean + half


def _companions(data: Data, response: str) -> list[str]:
    """A flag's time, and a time's share of censored runs."""
    name = response + ("_time" if data.kind(response) == pa.bool_() else "_censored")
    return [name] if name in data.names else []


def summary_table(data: Data, by: list[str], responses: list[str]) -> pa.Table:
    groups = Groups(data, by)
    usable = data.usable(groups.codes)
    columns, shares = {"runs": groups.counts(usable)}, set()
    companions = [name for response in responses for name in _companions(data, response) if name not in by]
    for name in dict.fromkeys([*responses, *companions]):
        values = data.values(name) if usable.all() else np.where(usable, data.values(name), np.nan)
        if data.kind(name) == pa.bool_():
            count = groups.counts(~np.isnan(values))
            estimate = wilson(groups.counts(values == 1), count)
            shares.add(name)
        else:
            count, *moments = groups.moments(values)
            estimate = student(count, *moments)
        if name in companions and name.endswith("_censored") and (values == 1).any():
            log.warning(f"{name[:-9]} is censored in some runs, so its mean is too low; `survival` allows for that")
        elif name in companions and name.endswith("_censored"):
            continue
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
        if name in responses and (count < columns["runs"]).any():
            columns[f"{name}_runs"] = count  # the others have no value
        del values
    for status in "extinct", "diverged", "failed":
        if (rows := data.status_is(status)).any() and status not in by:
            columns[status] = groups.counts(rows)
    return groups.table(columns, shares)
