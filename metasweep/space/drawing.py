"""Where to draw patches that have no coordinates. No trajectory depends on it."""

import numpy as np

from metasweep.kernels.lanes import Array

# More patches than this are drawn on a circle.
MOST_ARRANGED = 500
_ROUNDS = 100


def circle(size: int) -> Array:
    angles = 2 * np.pi * np.arange(size) / size
    return np.column_stack([np.sin(angles), np.cos(angles)])


def arranged(distances: Array) -> Array:
    """In the plane, about these distances apart: by stress majorization, from classical scaling."""
    size, joined = len(distances), np.isfinite(distances)
    longest = distances[joined].max()
    if size < 3 or longest == 0:
        return circle(size)
    wanted = np.where(joined, distances, 1.2 * longest)
    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    # The circle parts patches that are equally far from all others.
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1])) + 0.01 * longest * circle(size)
    for _ in range(_ROUNDS):
        apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
        pull = np.divide(wanted, apart, out=np.zeros_like(apart), where=apart > 0)
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / size
    return points


def by_links(size: int, sources: Array, targets: Array) -> Array:
    if size > MOST_ARRANGED:
        return circle(size)
    from scipy.sparse.csgraph import shortest_path

    adjacent = np.zeros((size, size))
    adjacent[sources, targets] = 1
    return arranged(shortest_path(adjacent, directed=False, unweighted=True))
