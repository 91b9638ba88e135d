"""Lognormal environmental noise, drawn by generation and patch so that a longer run continues the same path."""

from numba import types

from metasweep.kernels.cache import routine
from metasweep.kernels.portable import vector_exp
from metasweep.kernels.variates import standard_normal
from metasweep.kernels.vector import FLOAT_POINTER, Rows, load, store


def perturb(patches: int, generation: int, slope_blocks: int, noise: Rows, offspring: Rows, slopes: Rows) -> None:
    """`noise` holds each run's key, then its standard deviation."""
    key, deviation = load(noise, 0), load(noise, 1)
    for patch in range(patches):
        factor = vector_exp(standard_normal(key, generation * patches + patch) * deviation)
        store(offspring, patch, load(offspring, patch) * factor)
        for row in range(patch, slope_blocks * patches, patches):
            store(slopes, row, load(slopes, row) * factor)


def noise_routine() -> int:
    return routine(perturb, (*[types.intp] * 3, *[FLOAT_POINTER] * 3))
