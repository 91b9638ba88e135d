"""Elementary functions on NumPy arrays with the same bits on every CPU, which NumPy's own do not promise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from metasweep.kernels import elementary
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, groups_for
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import lift, load, store

vector_exp = lift(elementary.exp)
vector_log = lift(elementary.log)


@kernel
def _exp(values: Array) -> None:
    for row in range(values.size // LANES):
        store(values, row, vector_exp(load(values, row)))


@kernel
def _log(values: Array) -> None:
    for row in range(values.size // LANES):
        store(values, row, vector_log(load(values, row)))


def _apply(function: kernel, values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=np.float64)
    padded = np.ones(groups_for(array.size) * LANES)
    padded[: array.size] = array.ravel()
    function(padded)
    return padded[: array.size].reshape(array.shape)


def exp(values: ArrayLike) -> Array:
    return _apply(_exp, values)


def log(values: ArrayLike) -> Array:
    return _apply(_log, values)


def cos_turns(turns: ArrayLike) -> Array:
    """cos(2π · turns), to within 1e-15."""
    fraction = np.asarray(turns, dtype=np.float64)
    angle = 2 * math.pi * (0.25 - np.abs(fraction - np.rint(fraction)))
    return angle * np.polynomial.polynomial.polyval(angle * angle, elementary.SINE_SERIES)
