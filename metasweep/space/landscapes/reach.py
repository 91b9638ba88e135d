"""The pairs of patches within reach of each other, and their distances with the same bits on every CPU."""

import math

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.kernels.portable import cos_turns
from metasweep.space.landscapes.landscape import EARTH_RADIUS, Landscape
from metasweep.space.links import Links

# Up to this many patches, all pairs are quicker than a search.
_FEW = 200
# A search need not be portable, as long as it misses no pair.
_MARGIN = 1 + 1e-6
_ARCTANGENT_SERIES = [(-1) ** power / (2 * power + 1) for power in range(9)]


def _arcsine(sine: Array) -> Array:
    """The angle is halved four times, after which the series of its tangent is short."""
    tangent = sine / (1 + np.sqrt((1 - sine) * (1 + sine)))
    for _ in range(3):
        tangent = tangent / (1 + np.sqrt(1 + tangent * tangent))
    return 16 * tangent * np.polynomial.polynomial.polyval(tangent * tangent, _ARCTANGENT_SERIES)


def distances_between(landscape: Landscape, first: Array, second: Array) -> Array:
    if landscape.distances is not None:
        return landscape.distances[first, second]
    assert landscape.coordinates is not None
    axes = list(landscape.coordinates.T)
    if landscape.degrees:
        east, north = landscape.coordinates.T / 360
        axes = [cos_turns(north) * cos_turns(east), cos_turns(north) * cos_turns(east - 0.25), cos_turns(north - 0.25)]
    straight = np.sqrt(sum(np.square(axis[first] - axis[second]) for axis in axes))
    return 2 * EARTH_RADIUS * _arcsine(np.minimum(straight / 2, 1)) if landscape.degrees else straight


def count_within(landscape: Landscape, reaches: Array) -> Array:
    """How many links `links_within` would give for each reach."""
    if landscape.distances is not None:
        return np.array([np.count_nonzero(landscape.distances <= reach) for reach in reaches])
    from scipy.spatial import KDTree

    tree = KDTree(landscape.points())
    return np.asarray(tree.count_neighbors(tree, reaches))


def links_within(landscape: Landscape, reach: float) -> tuple[Links, Array]:
    """Both ways and from each patch to itself, and their lengths. Some may be longer than the reach."""
    size = len(landscape)
    if landscape.distances is not None:
        targets, sources = np.nonzero(np.isfinite(landscape.distances) & (landscape.distances <= reach * _MARGIN))
    elif size <= _FEW or reach == math.inf:
        targets, sources = np.divmod(np.arange(size * size), size)
    else:
        from scipy.spatial import KDTree

        rounding = 1e-9 * landscape.degrees
        first, second = KDTree(landscape.points()).query_pairs(reach * _MARGIN + rounding, output_type="ndarray").T
        sources, targets = (np.concatenate([*ends, np.arange(size)]) for ends in ((first, second), (second, first)))
    links = Links.ordered(size, sources, targets)
    return links, distances_between(landscape, links.sources, links.targets)
