"""The normal kernel, P(d) = exp(−d² / 4σ) / (2 √(πσ)), as a banded convolution along each direction."""

import math

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.space.convolution import product_convolution
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator

# Weights under exp(−TAIL) = 2**-56 of the central one cannot change its sum, and are dropped.
TAIL = 56 * 0.6931471805599453


def _shape(sigma: Array, distances: Array) -> Array:
    exponent = distances * distances / (4 * sigma[:, None])
    # The nearest neighbour stays in while it can be represented, so that narrow kernels still reach empty patches.
    kept = exponent <= np.where(np.abs(distances) == 1, 115.0, TAIL)
    return np.where(kept, portable.exp(-np.minimum(exponent, 115.0)), 0.0)


def normal_weights(geometry: Geometry, length: int, sigma: Array, normalize: bool) -> Array:
    """By distance, with every image of a patch folded in."""
    scale = 2 * np.sqrt(math.pi * sigma)
    if normalize:
        # From σ = 1.1 on, the sum over all distances equals the integral to 1e-18.
        scale = np.where(sigma < 1.1, 1 + 2 * _shape(sigma, np.arange(1.0, 16)).sum(axis=1), scale)
    period = geometry.period(length)
    # Likewise, a kernel this wide is flat around the ring.
    flat = np.zeros(len(sigma), dtype=bool) if geometry.loses else sigma > 1.1 * period * period
    reach = int(math.sqrt(4 * TAIL * sigma[~flat].max(initial=0))) + 1
    distances = np.arange(min(length - 1 if geometry.loses else period // 2, length if flat.any() else reach) + 1.0)
    shape = _shape(sigma, distances)
    if not geometry.loses:
        for image in range(period, reach + period // 2 + 1, period):
            shape += _shape(sigma, image - distances) + _shape(sigma, image + distances)
    weights = np.where(flat[:, None], 1 / period, shape / scale[:, None])
    if not geometry.loses and 2 * distances[-1] == period:
        weights[:, -1] /= 2  # the opposite patch is reached from both sides
    return weights


def normal_dispersal(geometry: Geometry, sigma: Array, normalize: bool, guarded: bool = False) -> Operator:
    distinct, of_run = np.unique(sigma, return_inverse=True)
    along = [normal_weights(geometry, line[0], distinct, normalize) for line in geometry.lines()]
    return product_convolution(geometry, along, of_run, guarded)
