"""Which attractors of neighbouring parameter values are one and the same, a little changed."""

from typing import Any

import numpy as np

# Between neighbours, an attractor may move by this share of each variable's range, or by so many even steps.
_GRADUAL, _STEPS = 0.1, 3
# A patch under this share of its variable's range is empty.
_EMPTY = 1e-7


def branches(cycles: list[Any], periods: list[Any], variables: int, pairs: Any, cells: float) -> Any:
    """A number for each attractor, which those of a branch share. `pairs` are neighbours, and `cells` span the plane.

    A branch ends where the period changes, a patch empties, or the state jumps.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    extremes = np.array([[own.min(axis=0), own.max(axis=0)] for own in cycles])
    by_variable = extremes.reshape(len(cycles), 2, variables, -1)
    ranges = np.maximum(np.ptp(by_variable, axis=(0, 1, 3)), 1e-3 * np.abs(by_variable).max(axis=(0, 1, 3)) + 1e-300)
    scaled = (by_variable / ranges[:, None]).reshape(len(cycles), 2, -1)
    empty = np.abs(scaled).max(axis=1) < _EMPTY
    kinds = np.column_stack([[len(own) for own in cycles], [own is None for own in periods], empty])
    one, other = np.unique(pairs, axis=0).T
    is_gradual = np.abs(scaled[one] - scaled[other]).max(axis=(1, 2)) <= max(_GRADUAL, _STEPS / cells)
    joined = is_gradual & (kinds[one] == kinds[other]).all(axis=1)
    links = coo_array((np.ones(joined.sum()), (one[joined], other[joined])), shape=(len(cycles), len(cycles)))
    return connected_components(links, directed=False)[1]
