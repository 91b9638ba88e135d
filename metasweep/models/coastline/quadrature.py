"""Nodes and weights on [0, 1]. Library routines go through LAPACK, whose last bits depend on the CPU."""

from functools import lru_cache

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array


def _legendre(degree: int, x: Array) -> tuple[Array, Array]:
    """The polynomial and its derivative."""
    lower, value = np.ones_like(x), x
    for k in range(2, degree + 1):
        lower, value = value, ((2 * k - 1) * x * value - (k - 1) * lower) / k
    return value, degree * (lower - x * value) / ((1 - x) * (1 + x))


def _gauss(count: int) -> tuple[Array, Array]:
    x = -portable.cos_turns((np.arange(count) + 0.75) / (2 * count + 1))
    for _ in range(5):  # Newton's method, from Tricomi's estimate
        value, slope = _legendre(count, x)
        x = x - value / slope
    x = (x - x[::-1]) / 2
    slope = _legendre(count, x)[1]
    return (1 + x) / 2, 1 / ((1 - x) * (1 + x) * slope * slope)


def _simpson(count: int) -> tuple[Array, Array]:
    weights = np.where(np.arange(count) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1
    return np.arange(count) / (count - 1), weights / (3 * (count - 1))


@lru_cache(maxsize=16)
def nodes_and_weights(rule: str, count: int) -> tuple[Array, Array]:
    return (_gauss if rule == "gauss" else _simpson)(count)
