"""Where larvae settle: the kernel exp(−D (y − x)²) / √(π/D) under a quadrature, as a banded matrix."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.kernels.pack import Pack
from metasweep.kernels.vector import FLOAT_POINTER, Rows, at, intrinsic, load, scatter, unwrap, wrap, zeros
from metasweep.space.normal import TAIL
from metasweep.space.operator import Operator, operator_routine

_BLOCK = 6
_zero_block = zeros(_BLOCK)


@intrinsic(prefer_literal=True)
def _add_column(_: Any, alike: Any, matrix: Any, entry: Any, sources: Any, totals: Any) -> Any:
    """A block's weights for one node, times each of two sources, added to their totals.

    Each weight is used as soon as it is loaded, or the totals would not fit AVX2's registers.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        factors, sums = (
            [unwrap(builder, kinds.dtype, own) for own in cgutils.unpack_tuple(builder, given)]
            for kinds, given in ((sources, values[3]), (totals, values[4]))
        )
        for row in range(_BLOCK):
            place = builder.add(values[2], values[2].type(row))
            if alike.literal_value:
                weight = Pack.splat(builder, builder.load(builder.gep(values[1], [place])))
            else:
                weight = Pack.load(builder, values[1], place)
            for factor, total in zip(factors, sums, strict=True):
                (total.rows[row],) = weight.fma(factor, Pack(builder, [total.rows[row]])).rows
        return context.make_tuple(builder, totals, [wrap(own, _BLOCK) for own in sums])

    return totals(alike, FLOAT_POINTER, types.intp, sources, totals), emit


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
                sources = load(source, node), load(source, count * two + node)
                total, second = _add_column(alike, shared if alike else own, entry, sources, (total, second))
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
