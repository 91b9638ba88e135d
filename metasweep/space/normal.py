"""The normal kernel, P(d) = exp(−d² / 4σ) / (2 √(πσ)), as a banded convolution along each direction.

Patches at the same distance on either side are added before they are weighted, which halves the multiplications
and, unlike a split into even and odd parts, never subtracts: an empty patch stays exactly empty.
"""

import math

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.cache import helper
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, Vector, at, fma, load, loader, scatter, slide_down, slide_up, store, zeros
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator, operator_routine

# Weights under exp(−TAIL) = 2**-56 of the central one cannot change its sum, and are dropped.
TAIL = 56 * 0.6931471805599453

_BLOCK = 5
_load_block, _zero_block = loader(_BLOCK), zeros(_BLOCK)
# The layout: these fields, then those of each direction, then the patches that fill the margins.
_DIRECTIONS, _LOSES, _HEADER = range(3)
_LENGTH, _STRIDE, _LINES, _LINE_STRIDE, _WIDEST, _WEIGHTS_AT, _EDGES_AT, _WORK_AT, _FIELDS = range(9)


@helper
def _step_in(middle: Rows, weights: Rows, distance: int, left: Vector, right: Vector, total: Vector) -> Vector:
    total = fma(load(weights, distance), left + right, total)
    return slide_up(left, load(middle, _BLOCK - distance)), slide_down(right, load(middle, distance - 1)), total


def convolve(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    for direction in range(layout[_DIRECTIONS]):
        head = _HEADER + direction * _FIELDS
        length, stride = layout[head + _LENGTH], layout[head + _STRIDE]
        lines, line_stride = layout[head + _LINES], layout[head + _LINE_STRIDE]
        widest, edges = layout[head + _WIDEST], layout[head + _EDGES_AT]
        own, line = at(weights, layout[head + _WEIGHTS_AT]), at(work, layout[head + _WORK_AT] + widest)
        # The first row holds each lane's reach. Beyond its own, a lane adds exact zeros.
        reach = 0
        for lane in range(LANES):
            reach = max(reach, int(own[lane]))
        own = at(own, 1)
        for index in range(lines):
            values, result = at(source, index * line_stride), at(target, index * line_stride)
            for patch in range(length):
                store(line, patch, load(values, patch * stride))
            if not layout[_LOSES]:  # where the edges lose, the margins stay zero
                for step in range(reach):
                    store(line, -1 - step, load(line, layout[edges + step]))
                    store(line, length + step, load(line, layout[edges + widest + step]))
            for first in range(0, length, _BLOCK):
                far = min(reach, max(first + _BLOCK - 1, length - 1 - first)) if layout[_LOSES] else reach
                left, right = _load_block(line, first - far), _load_block(line, first + far)
                total = _zero_block()
                middle, near = at(line, first), far - far % _BLOCK
                for distance in range(far, near, -1):
                    left, right, total = _step_in(middle, own, distance, left, right, total)
                # After a whole block of steps every value is back in its register, so sliding costs nothing.
                for distance in range(near, 0, -_BLOCK):
                    for step in range(_BLOCK):
                        left, right, total = _step_in(middle, own, distance - step, left, right, total)
                scatter(at(result, first * stride), stride, fma(load(own, 0), left, total), length - first)
        source = target


def _shape(sigma: Array, distances: Array) -> Array:
    exponent = distances * distances / (4 * sigma[:, None])
    # The nearest neighbour stays in while it can be represented, so that narrow kernels still reach empty patches.
    kept = exponent <= np.where(np.abs(distances) == 1, 115.0, TAIL)
    return np.where(kept, portable.exp(-np.minimum(exponent, 115.0)), 0.0)


def _weights(geometry: Geometry, length: int, sigma: Array, normalize: bool) -> Array:
    """By distance, with every image of a patch folded in."""
    scale = 2 * np.sqrt(math.pi * sigma)
    if normalize:
        # From σ = 1.1 on, the sum over all distances equals the integral to 1e-18.
        scale = np.where(sigma < 1.1, 1 + 2 * _shape(sigma, np.arange(1.0, 16)).sum(axis=1), scale)
    period = length if geometry.boundary == "periodic" else 2 * length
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


def normal_dispersal(geometry: Geometry, sigma: Array, normalize: bool) -> Operator:
    distinct, of_run = np.unique(sigma, return_inverse=True)
    lines = geometry.lines()
    header, edges, rows = [len(lines), int(geometry.loses)], [], []
    edges_at, weights_at, work_at = _HEADER + _FIELDS * len(lines), 0, 0
    for line in lines:
        weights = _weights(geometry, line[0], distinct, normalize)
        widest = weights.shape[1] - 1
        reach = np.where(weights > 0, np.arange(widest + 1), 0).max(axis=1)
        header += [*line, widest, weights_at, edges_at, work_at]
        edges.append(geometry.along(np.append(-1 - np.arange(widest), line[0] + np.arange(widest)), line[0]))
        rows += [reach[:, None], weights]
        edges_at, weights_at = edges_at + 2 * widest, weights_at + widest + 2
        work_at += line[0] + 2 * widest + _BLOCK
    layout = np.concatenate([header, *edges]).astype(np.int64)
    return Operator(operator_routine(convolve), layout, np.hstack(rows)[of_run], work_rows=work_at)
