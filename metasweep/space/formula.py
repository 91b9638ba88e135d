"""A formula's weights at many distances, checked."""

from collections.abc import Iterator

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.base import Weights, refuse_runs

_MOST_AT_ONCE = 2**21  # weights, for all runs together

SUMS_TO_ZERO = "the kernel's weights are all 0"
SUMS_TO_INFINITY = "the kernel's weights are too large to add up"


def _check(weights: Array, distances: Array) -> None:
    """Each run is refused for its first fault, so that its message is the same in any batch."""
    faulty = ~((weights >= 0) & (weights < np.inf))
    if not faulty.any():
        return
    runs, first = faulty.any(axis=1), faulty.argmax(axis=1)
    value, at_home = weights[np.arange(len(weights)), first], distances[first] == 0
    hint = "; to leave a patch's own place out, write if(distance > 0, …, 0)"
    for fault, found in {"negative": value < 0, "not a number": np.isnan(value), "infinite": value == np.inf}.items():
        refuse_runs(runs & found & at_home, f"the kernel is {fault} at distance 0{hint}")
        refuse_runs(runs & found, f"the kernel is {fault} at some distance above 0")


def in_parts(formula: Weights, distances: Array, wanted: Array) -> Iterator[tuple[slice, Array]]:
    """The weights (runs, part) for one part of the distances after another; 0 in the runs that are not wanted."""
    step = max(1, _MOST_AT_ONCE // len(wanted))
    for first in range(0, len(distances), step):
        part = slice(first, first + step)
        weights = np.where(wanted[:, None], formula(distances[part]), 0.0)
        _check(weights, distances[part])
        yield part, weights
