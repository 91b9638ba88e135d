"""Columns of a sweep's rows, and the checks that the examples share."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from metasweep.kernels.lanes import Array
from scripts.verify.checks import Checks, Estimate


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
    ours = Estimate(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))
    checks.compare(name, ours, Estimate(check, error), math.hypot(ours.error, error), rounding)


def check_digits(checks: Checks, name: str, ours: float, check: str) -> None:
    """To the last digit that the check has. Ours is shown with one more."""
    digits, _, power = check.partition("e")
    places = len(digits.partition(".")[2])
    unit = 10.0 ** (int(power or 0) - places)
    shown = f"{ours / 10.0 ** int(power or 0):.{places + 1}f}" + (f"e{power}" if power else "")
    checks.holds(name, abs(ours - float(check)) <= unit * 0.5001, shown, check)


def times_of(rows: pa.Table, measure: str) -> Array:
    """NaN where censored, since a mean of those would be too low."""
    return np.where(column(rows, f"{measure}_censored") == 0, column(rows, measure), np.nan)


def passed(rows: pa.Table, measure: str) -> Array:
    return 1 - column(rows, f"{measure}_censored")


def check_share(checks: Checks, name: str, which: Array, check: float, check_runs: int, rounding: float = 0) -> None:
    checks.share(name, which.mean(), len(which), check, check_runs, rounding)


def check_every(checks: Checks, name: str, which: Array) -> None:
    checks.holds(name, len(which) and which.all(), f"{which.sum():,} of {len(which):,}", "all")
