"""A patch's own value and the sum of its neighbours, each with a weight: stepping-stone dispersal, and crowding."""

import numpy as np

from metasweep.kernels.cache import helper
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, Vector, at, fma, load, loader, slide_down, splat, store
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


@helper
def _by_table(layout: Rows, patch: int, count: int, gaps: bool, source: Rows) -> Vector:
    first = layout[_TABLE + patch * count]
    around = splat(0.0) if gaps and first < 0 else load(source, first)
    for index in range(1, count):
        other = layout[_TABLE + patch * count + index]
        if not gaps or other >= 0:
            around = around + load(source, other)
    return around


@helper
def _inside(here: Rows, columns: int, count: int) -> Vector:
    """The same sum in the same order, for a patch that is at no edge."""
    up, down = at(here, -columns), at(here, columns)
    around = load(here, -1) + load(here, 1) + load(up, 0) + load(down, 0)
    return around + load(up, -1) + load(down, 1) + load(up, 1) + load(down, -1) if count == 8 else around


def _operator(geometry: Geometry, own: Array, each: Array) -> Operator:
    table = geometry.neighbour_table()
    count, gaps = table.shape[1], bool((table < 0).any())

    def mix_neighbours(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        stay, arrive, patches, columns = load(weights, 0), load(weights, 1), layout[_PATCHES], layout[_COLUMNS]
        if count == 2:
            _along_chain(layout, stay, arrive, source, target)
            return
        for first in range(0, patches, columns):
            last = first + columns - 1
            inner_row = count > 2 and 0 < first < patches - columns and columns > 2
            for patch in range(first, last + 1, columns - 1 if inner_row else 1):
                around = _by_table(layout, patch, count, gaps, source)
                store(target, patch, fma(arrive, around, stay * load(source, patch)))
            for patch in range(first + 1, last if inner_row else 0):
                store(
                    target, patch, fma(arrive, _inside(at(source, patch), columns, count), stay * load(source, patch))
                )

    address = operator_routine(mix_neighbours, (count, gaps))
    return Operator(address, np.append([geometry.size, geometry.shape[1]], table), np.column_stack([own, each]))


def neighbour_dispersal(geometry: Geometry, share: Array) -> Operator:
    return _operator(geometry, 1 - share, share / geometry.neighbour_count)


def neighbour_crowding(geometry: Geometry, competition: Array) -> Operator:
    return _operator(geometry, np.ones_like(competition), competition)


def neighbour_sum(geometry: Geometry, runs: int) -> Operator:
    return _operator(geometry, np.zeros(runs), np.ones(runs))
