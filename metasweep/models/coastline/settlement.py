"""Where larvae settle: the kernel exp(−D (y − x)²) / √(π/D) under a quadrature, as a banded matrix."""

import math

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, at, fma, load, loader, repeater, scatter, zeros
from metasweep.models.lattice.normal import TAIL
from metasweep.models.maps.operator import Operator, operator_routine

_BLOCK = 8
_load_block, _repeat_block, _zero_block = loader(_BLOCK), repeater(_BLOCK), zeros(_BLOCK)


def settling(d: Array, distances: Array, weights: Array) -> Array:
    """For each D, the quadrature weight times the kernel at each distance."""
    exponent = d[:, None] * (distances * distances)
    kernel = np.where(exponent <= TAIL, portable.exp(-np.minimum(exponent, TAIL)), 0.0)
    return kernel * weights * np.sqrt(d / math.pi)[:, None]


def settlement(d: Array, nodes: Array, weights: Array) -> Operator:
    # Runs with one D share one matrix, which then fits the cache. The arithmetic is the same either way.
    alike = bool((d == d[0]).all())

    def settle(layout: Rows, shared: Rows, own: Rows, source: Rows, target: Rows, work: Rows) -> None:
        count, entry = layout[0], 0
        for block in range((count + _BLOCK - 1) // _BLOCK):
            total = _zero_block()
            for node in range(layout[1 + 2 * block], layout[2 + 2 * block]):
                column = _repeat_block(shared, entry) if alike else _load_block(own, entry)
                total = fma(column, load(source, node), total)
                entry += _BLOCK
            scatter(at(target, block * _BLOCK), 1, total, count - block * _BLOCK)

    reach = math.sqrt(TAIL / d.min()) * (1 + 1e-9)
    targets = nodes[np.minimum(np.arange(-(-len(nodes) // _BLOCK) * _BLOCK), len(nodes) - 1)].reshape(-1, _BLOCK)
    first, stop = np.searchsorted(nodes, targets[:, 0] - reach), np.searchsorted(nodes, targets[:, -1] + reach, "right")
    sources = np.concatenate([np.arange(*bounds) for bounds in zip(first, stop, strict=True)])
    distances = (nodes[sources, None] - np.repeat(targets, stop - first, axis=0)).ravel()
    entries = settling(d[:1] if alike else d, distances, np.repeat(weights[sources], _BLOCK))
    layout = np.append(len(nodes), np.column_stack([first, stop])).astype(np.int64)
    address = operator_routine(settle, alike)
    return Operator(address, layout, np.empty((len(d), 0)), entries[0]) if alike else Operator(address, layout, entries)
