"""Arrays by run, and the same numbers laid out for the vector type as (groups, rows, lanes)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasweep.kernels.target import LANES

Array = NDArray[Any]


def aligned(*shape: int) -> Array:
    """Uninitialised floats that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    buffer = np.empty(size + 8)
    start = -buffer.__array_interface__["data"][0] % 64 // 8
    return buffer[start : start + size].reshape(shape)


def groups_for(runs: int) -> int:
    return -(-runs // LANES)


def filled(groups: int, rows: int, value: float = 0.0) -> Array:
    lanes = aligned(groups, rows, LANES)
    lanes.fill(value)
    return lanes


def to_lanes(by_run: Array) -> Array:
    """From (runs, rows). Spare lanes repeat the last run, so that they hold nothing slow or invalid."""
    runs, rows = by_run.shape
    whole = runs // LANES
    lanes = aligned(groups_for(runs), rows, LANES)
    lanes[:whole] = by_run[: whole * LANES].reshape(whole, LANES, rows).transpose(0, 2, 1)
    if spare := runs % LANES:
        lanes[whole] = by_run[-1][:, None]
        lanes[whole, :, :spare] = by_run[-spare:].T
    return lanes


def to_runs(lanes: Array, runs: int) -> Array:
    """Back to (runs, rows)."""
    groups, rows, _ = lanes.shape
    return lanes.transpose(0, 2, 1).reshape(groups * LANES, rows)[:runs]


def lane_runs(runs: Array) -> Array:
    """The run in each lane, (groups, lanes), with -1 in spare lanes."""
    padded = np.full(groups_for(len(runs)) * LANES, -1, dtype=np.int64)
    padded[: len(runs)] = runs
    return padded.reshape(-1, LANES)
