"""A patch's own value and the sum of its neighbours, each with a weight: stepping-stone dispersal, and crowding."""

from typing import Any

import numpy as np

from metasweep.kernels.cache import helper
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, Vector, at, fma, load, loader, slide_down, splat, store, zeros
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator, operator_routine

# The layout, before the table of neighbours.
_PATCHES, _COLUMNS, _TABLE = range(3)
_BLOCK = 4
_load_block = loader(_BLOCK)


@helper
def _along_chain(layout: Rows, stay: Vector, arrive: Vector, source: Rows, target: Rows) -> None:
    """The same sums for two neighbours in line, which stay in registers from one patch to the next."""
    last, before, after = layout[_PATCHES] - 1, layout[_TABLE], layout[_TABLE + 2 * layout[_PATCHES] - 1]
    left, here = splat(0.0) if before < 0 else load(source, before), load(source, 0)
    whole = last - last % _BLOCK
    for patch in range(0, whole, _BLOCK):
        rights = _load_block(source, patch + 1)
        heres = slide_down(rights, here)
        store(target, patch, fma(arrive, slide_down(heres, left) + rights, stay * heres))
        left, here = load(source, patch + _BLOCK - 1), load(source, patch + _BLOCK)
    for patch in range(whole, last):
        right = load(source, patch + 1)
        store(target, patch, fma(arrive, left + right, stay * here))
        left, here = here, right
    store(target, last, fma(arrive, left if after < 0 else left + load(source, after), stay * here))


def _summing_by_table(load_rows: Any, no_rows: Any) -> Any:
    @helper
    def by_table(layout: Rows, patch: int, count: int, gaps: bool, source: Rows) -> Vector:
        first = layout[_TABLE + patch * count]
        around = no_rows() if gaps and first < 0 else load_rows(source, first)
        for index in range(1, count):
            other = layout[_TABLE + patch * count + index]
            if not gaps or other >= 0:
                around = around + load_rows(source, other)
        return around

    return by_table


_by_table = _summing_by_table(load, zeros(1))
# Away from the ends of a row, the next patch's neighbours are the next after this one's.
_block_by_table = _summing_by_table(_load_block, zeros(_BLOCK))


@helper
def _block_inside(here: Rows, columns: int, count: int) -> Vector:
    """The same sums in the same order, for patches that are at no edge."""
    up, down = at(here, -columns), at(here, columns)
    around = _load_block(here, -1) + _load_block(here, 1) + _load_block(up, 0) + _load_block(down, 0)
    if count == 8:
        return around + _load_block(up, -1) + _load_block(down, 1) + _load_block(up, 1) + _load_block(down, -1)
    return around


def _operator(geometry: Geometry, own: Array, each: Array) -> Operator:
    table = geometry.neighbour_table()
    count, gaps = table.shape[1], bool((table < 0).any())

    def mix_neighbours(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        stay, arrive, patches, columns = load(weights, 0), load(weights, 1), layout[_PATCHES], layout[_COLUMNS]
        if count == 2:
            _along_chain(layout, stay, arrive, source, target)
            return
        in_blocks = count > 2 and columns >= _BLOCK + 2
        for first in range(0, patches, columns):
            last = first + columns - 1
            for patch in range(first, last + 1, columns - 1 if in_blocks else 1):
                around = _by_table(layout, patch, count, gaps, source)
                store(target, patch, fma(arrive, around, stay * load(source, patch)))
            for start in range(first + 1, last if in_blocks else 0, _BLOCK):
                patch = min(start, last - _BLOCK)  # the last block overlaps the one before
                if 0 < first < patches - columns:
                    block = _block_inside(at(source, patch), columns, count)
                else:
                    block = _block_by_table(layout, patch, count, gaps, source)
                store(target, patch, fma(arrive, block, stay * _load_block(source, patch)))

    address = operator_routine(mix_neighbours, (count, gaps))
    return Operator(address, np.append([geometry.size, geometry.shape[1]], table), np.column_stack([own, each]))


def neighbour_dispersal(geometry: Geometry, share: Array) -> Operator:
    return _operator(geometry, 1 - share, share / geometry.neighbour_count)


def neighbour_crowding(geometry: Geometry, competition: Array) -> Operator:
    return _operator(geometry, np.ones_like(competition), competition)


def neighbour_sum(geometry: Geometry, runs: int) -> Operator:
    return _operator(geometry, np.zeros(runs), np.ones(runs))
