"""How often a series without any shift has a split with as high a contrast.

Autoregressions from φ = −0.6 to nearly a random walk are simulated once for each length, and a series is compared with
those that are as rough as itself. Roughness holds nearly all that a series says about φ, so p hardly depends on φ.
The random numbers are fixed, and have the same bits on every CPU.
"""

import math
from functools import cache, lru_cache

import numpy as np

from metasweep.kernels import portable, streams
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array
from metasweep.measures.splits import WINDOWS, best_split

# Classes of roughness, and the series in each.
_CLASSES, _PEERS = 24, 1999
# A longer series is like one of this length, seen in finer steps.
_LONGEST = 4 * WINDOWS
LEAST_P = 1 / (_PEERS + 1)
_PATHS = 4096
# The range of artanh φ.
_LOWEST, _HIGHEST = -0.7, 3.2


@kernel
def _simulate(shocks: Array, phis: Array, shortest: int, x: Array, sums: Array, found: Array) -> None:
    for index in range(len(phis)):
        phi, own = phis[index], shocks[index % len(shocks)]
        x[0] = value = own[0] / math.sqrt(1 - phi * phi)
        for t in range(1, len(x)):
            x[t] = value = phi * value + own[t]
        _, _, found[0, index], found[1, index] = best_split(x, shortest, 1.0, sums)


@cache
def _shocks() -> Array:
    """Normal, by Box and Muller's method."""
    radii, turns = streams.uniform(streams.branch([0, 1], "chance splits"), _PATHS * _LONGEST)
    return np.asarray(np.sqrt(-2 * portable.log(1 - radii)) * portable.cos_turns(turns)).reshape(_PATHS, _LONGEST)


@lru_cache(maxsize=128)
def _peers(length: int, shortest: int) -> tuple[Array, Array]:
    """The roughness at which each class after the first begins, and each class's contrasts in order."""
    count = _CLASSES * _PEERS
    odds = portable.exp(2 * (_LOWEST + (_HIGHEST - _LOWEST) * np.arange(count) / count))
    found = np.empty((2, count))
    _simulate(_shocks(), (odds - 1) / (odds + 1), shortest, np.empty(length), np.empty(length + 1), found)
    contrasts, roughness = found[:, np.argsort(found[1], kind="stable")]
    return roughness[_PEERS::_PEERS].copy(), np.sort(contrasts.reshape(_CLASSES, _PEERS), axis=1)


def chances(contrasts: Array, roughness: Array, lengths: Array, shortest: int) -> Array:
    """For each series, the share of its peers, and itself, whose contrast is as high."""
    # Similar lengths share their peers, which spares most of the simulations.
    simulated = np.where(lengths < 1.5 * WINDOWS, lengths, np.minimum(lengths // 8 * 8, _LONGEST))
    margins = np.maximum(shortest * simulated // lengths, 1)
    lower = np.zeros(len(contrasts))
    for length, margin in set(zip(simulated.tolist(), margins.tolist(), strict=True)):
        alike = np.flatnonzero((simulated == length) & (margins == margin))
        edges, peers = _peers(length, margin)
        classes = np.searchsorted(edges, roughness[alike])
        for own in np.unique(classes):
            members = alike[classes == own]
            lower[members] = np.searchsorted(peers[own], contrasts[members])
    return (_PEERS + 1 - lower) / (_PEERS + 1)
