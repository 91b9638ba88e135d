"""Columns of a sweep's rows, and the checks that the examples share."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from metasweep.kernels.lanes import Array
from scripts.verify.checks import Checks


def rows_of(checks: Checks, example: str, suffix: str = "", **overrides: Any) -> pa.Table:
    return pq.read_table(checks.sweep(example, suffix, **overrides) / "runs")


def where(rows: pa.Table, /, **values: Any) -> pa.Table:
    for name, value in values.items():
        rows = rows.filter(pc.field(name) == value)
    return rows


def column(rows: pa.Table, name: str) -> Array:
    """A null becomes NaN, and so fails its check."""
    return np.array(rows[name].to_pylist(), dtype=float)


def check_mean(checks: Checks, name: str, values: Array, check: float, error: float = 0, rounding: float = 0) -> None:
    """`error` is the check's own standard error."""
    ours = values.std(ddof=1) / math.sqrt(len(values))
    checks.near(name, values.mean(), check, math.hypot(ours, error), rounding)


def times_of(rows: pa.Table, measure: str) -> Array:
    """NaN where censored, since a mean of those would be too low."""
    return np.where(column(rows, f"{measure}_censored") == 0, column(rows, measure), np.nan)


def passed(rows: pa.Table, measure: str) -> Array:
    return 1 - column(rows, f"{measure}_censored")


def check_share(checks: Checks, name: str, which: Array, check: float, check_runs: int, rounding: float = 0) -> None:
    checks.share(name, which.mean(), len(which), check, check_runs, rounding)


def check_every(checks: Checks, name: str, which: Array) -> None:
    checks.holds(name, len(which) and which.all(), f"{which.sum():,} of {len(which):,} runs")
