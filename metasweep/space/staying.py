"""Dispersal of only a share: the others stay where they are."""

from dataclasses import replace

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, at, call, fma, load, store
from metasweep.space.operator import Operator, operator_routine

# The layout's first row. The kernel's own layout follows.
_ADDRESS, _SIZE = range(2)
# The rows of the weights.
_STAY, _LEAVE, _KERNEL = range(3)


def blend(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
    call(layout[_ADDRESS], (at(layout, 1), shared, at(weights, _KERNEL), source, target, work))
    stay, leave = load(weights, _STAY), load(weights, _LEAVE)
    for patch in range(layout[_SIZE]):
        store(target, patch, fma(leave, load(target, patch), stay * load(source, patch)))


def with_stayers(kernel: Operator, size: int, share: Array) -> Operator:
    """From an operator that moves everyone."""
    header = np.zeros(LANES, np.int64)
    header[[_ADDRESS, _SIZE]] = kernel.address, size
    return replace(
        kernel,
        address=operator_routine(blend),
        layout=np.concatenate([header, kernel.layout]),
        weights=np.column_stack([1 - share, share, kernel.weights]),
    )
