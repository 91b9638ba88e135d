"""Where larvae settle: the kernel exp(−D (y − x)²) / √(π/D) under a quadrature, as a banded matrix."""

import math

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, at, fma, load, loader, repeater, scatter, zeros
from metasweep.space.normal import TAIL
from metasweep.space.operator import Operator, operator_routine

_BLOCK = 6
_load_block, _repeat_block, _zero_block = loader(_BLOCK), repeater(_BLOCK), zeros(_BLOCK)


def settling(d: Array, distances: Array, weights: Array) -> Array:
    """For each D, the quadrature weight times the kernel at each distance."""
    exponent = d[:, None] * (distances * distances)
    kernel = np.where(exponent <= TAIL, portable.exp(-np.minimum(exponent, TAIL)), 0.0)
    return kernel * weights * np.sqrt(d / math.pi)[:, None]


def _routine(alike: bool, two: bool) -> int:
    def settle(layout: Rows, shared: Rows, own: Rows, source: Rows, target: Rows, second_target: Rows) -> None:
        count, entry = layout[0], 0
        for block in range((count + _BLOCK - 1) // _BLOCK):
            total = second = _zero_block()
            for node in range(layout[1 + 2 * block], layout[2 + 2 * block]):
                column = _repeat_block(shared, entry) if alike else _load_block(own, entry)
                total = fma(column, load(source, node), total)
                if two:
                    second = fma(column, load(source, count + node), second)
                entry += _BLOCK
            scatter(at(target, block * _BLOCK), 1, total, count - block * _BLOCK)
            if two:
                scatter(at(second_target, block * _BLOCK), 1, second, count - block * _BLOCK)

    return operator_routine(settle, (alike, two))


def settlement(d: Array, nodes: Array, weights: Array) -> Operator:
    # Runs with one D share one matrix, which then fits the cache. The arithmetic is the same either way.
    alike = bool((d == d[0]).all())
    reach = math.sqrt(TAIL / d.min()) * (1 + 1e-9)
    targets = nodes[np.minimum(np.arange(-(-len(nodes) // _BLOCK) * _BLOCK), len(nodes) - 1)].reshape(-1, _BLOCK)
    first, stop = np.searchsorted(nodes, targets[:, 0] - reach), np.searchsorted(nodes, targets[:, -1] + reach, "right")
    sources = np.concatenate([np.arange(*bounds) for bounds in zip(first, stop, strict=True)])
    distances = (nodes[sources, None] - np.repeat(targets, stop - first, axis=0)).ravel()
    entries = settling(d[:1] if alike else d, distances, np.repeat(weights[sources], _BLOCK))
    layout = np.append(len(nodes), np.column_stack([first, stop])).astype(np.int64)
    own, shared = (np.empty((len(d), 0)), entries[0]) if alike else (entries, np.empty(0))
    return Operator(_routine(alike, two=False), layout, own, shared, two_at_once=lambda: _routine(alike, two=True))
