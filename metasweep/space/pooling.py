"""Every patch joined to every other, at the cost of one sum: global dispersal, and the complete network."""

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, fma, load, splat, store
from metasweep.space.operator import Operator, operator_routine


def pool_all(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    stay, arrive = load(weights, 0), load(weights, 1)
    total = splat(0.0)
    for patch in range(layout[0]):
        total = total + load(source, patch)
    for patch in range(layout[0]):
        store(target, patch, fma(arrive, total, stay * load(source, patch)))


def pool_others(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    """Those before a patch plus those after it. The total less its own would lose small values beside a large one."""
    stay, arrive = load(weights, 0), load(weights, 1)
    before = after = splat(0.0)
    for patch in range(layout[0]):
        store(target, patch, before)
        before = before + load(source, patch)
    for patch in range(layout[0] - 1, -1, -1):
        store(target, patch, fma(arrive, load(target, patch) + after, stay * load(source, patch)))
        after = after + load(source, patch)


def global_dispersal(size: int, share: Array) -> Operator:
    return Operator(operator_routine(pool_all), np.array([size], np.int64), np.column_stack([1 - share, share / size]))


def _with_others(size: int, own: Array, each: Array) -> Operator:
    return Operator(operator_routine(pool_others), np.array([size], np.int64), np.column_stack([own, each]))


def complete_sum(size: int, runs: int) -> Operator:
    return _with_others(size, np.zeros(runs), np.ones(runs))


def complete_dispersal(size: int, share: Array) -> Operator:
    if size == 1:
        return _with_others(size, np.ones(len(share)), np.zeros(len(share)))
    return _with_others(size, 1 - share, share / (size - 1))
