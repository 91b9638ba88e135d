"""Counts of successes out of so many trials, checked."""

import logging

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.analysis.data import Data
from metasweep.analysis.file_data import FileData
from metasweep.errors import InputError

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]


def _place(data: Data, row: int) -> str:
    row = row if data.chosen is None else int(np.flatnonzero(data.chosen)[row])
    where = data.table.where([row]) if isinstance(data, FileData) else f"row {row + 1}"
    return f"{data.place}, {where}"


def _is_fraction(values: Floats) -> NDArray[np.bool_]:
    """A count that was worked out from a share may be off by rounding."""
    return np.asarray(~np.isclose(values, np.round(values), rtol=0, atol=1e-9, equal_nan=True))


def checked_counts(data: Data, name: str, successes: Floats, column: str) -> tuple[Floats, Floats]:
    """The successes, which are NaN in a row that has no trials, and the trials."""
    given = ~np.isnan(successes)
    trials: Floats = np.where(given, data.values(column), np.nan)
    if data.kind(name) == pa.bool_() and (trials > 1).any():
        raise InputError(f"{data.place}: '{name}' holds yes/no, but with --trials it must count the successes")
    problems = {
        "the trials must be a whole number, 0 or more": np.isinf(trials) | (trials < 0) | _is_fraction(trials),
        "the successes must be a count, not a share or a percentage": _is_fraction(successes),
        "the successes cannot be negative": successes < 0,
        "there cannot be more successes than trials": np.round(successes) > np.round(trials),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            row = int(wrong.argmax())
            values = f"'{name}' is {successes[row]:.10g} and '{column}' is {trials[row]:.10g}"
            raise InputError(f"{_place(data, row)}: {values}, but {problem}")
    trials = np.round(trials)
    if (empty := given & ~(trials > 0)).any():
        log.warning(f"{name}: {empty.sum():,} of {len(empty):,} rows have no trials in '{column}', and are left out")
    return np.where(empty, np.nan, np.round(successes)), trials
