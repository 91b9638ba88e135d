"""A patch's own value and the sum of its neighbours, each with a weight: stepping-stone dispersal, and crowding."""

import numpy as np

from metasweep.kernels.cache import helper
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, Vector, fma, load, splat, store
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator, operator_routine


@helper
def _along_chain(layout: Rows, stay: Vector, arrive: Vector, source: Rows, target: Rows) -> None:
    """The same sums for two neighbours in line, which stay in registers from one patch to the next."""
    last, before, after = layout[0] - 1, layout[1], layout[2 * layout[0]]
    left, here = splat(0.0) if before < 0 else load(source, before), load(source, 0)
    for patch in range(last):
        right = load(source, patch + 1)
        store(target, patch, fma(arrive, left + right, stay * here))
        left, here = here, right
    store(target, last, fma(arrive, left if after < 0 else left + load(source, after), stay * here))


def _operator(table: Array, own: Array, each: Array) -> Operator:
    patches, count = table.shape
    gaps, in_line = bool((table < 0).any()), count == 2

    def mix_neighbours(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        stay, arrive = load(weights, 0), load(weights, 1)
        if in_line:
            _along_chain(layout, stay, arrive, source, target)
            return
        for patch in range(layout[0]):
            first = layout[1 + patch * count]
            around = splat(0.0) if gaps and first < 0 else load(source, first)
            for index in range(1, count):
                other = layout[1 + patch * count + index]
                if not gaps or other >= 0:
                    around = around + load(source, other)
            store(target, patch, fma(arrive, around, stay * load(source, patch)))

    address = operator_routine(mix_neighbours, (count, gaps))
    return Operator(address, np.append(patches, table), np.column_stack([own, each]))


def neighbour_dispersal(geometry: Geometry, share: Array) -> Operator:
    table = geometry.neighbour_table()
    return _operator(table, 1 - share, share / table.shape[1])


def neighbour_crowding(geometry: Geometry, competition: Array) -> Operator:
    return _operator(geometry.neighbour_table(), np.ones_like(competition), competition)


def neighbour_sum(geometry: Geometry, runs: int) -> Operator:
    return _operator(geometry.neighbour_table(), np.zeros(runs), np.ones(runs))
