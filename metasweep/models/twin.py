"""The lattice and the coastline in plain NumPy, straight from their equations.

This is their readable definition, and the oracle that the tests hold the vector engine to. Nothing else uses it.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# A patch's offspring, from its abundance and its crowding.
Growth = Callable[[Floats, Floats], Floats]


def landing(position: int, length: int, boundary: str) -> int | None:
    """The patch at a position on the endless line, or None if whoever goes there is lost."""
    if boundary == "periodic":
        return position % length
    while boundary == "reflecting" and not 0 <= position < length:
        position = -1 - position if position < 0 else 2 * length - 1 - position
    return position if 0 <= position < length else None


def kernel_matrix(kernel: str, sigma: float, length: int, boundary: str, normalize: bool = False) -> Floats:
    """Entry (i, j) is the share of patch j's offspring that settles in patch i."""
    reach = int(50 * sigma if kernel == "laplace" else 15 * np.sqrt(sigma)) + length
    distances = np.arange(-reach, reach + 1)
    if kernel == "normal":
        weights = np.exp(-(distances**2) / (4 * sigma)) / (2 * np.sqrt(np.pi * sigma))
    else:
        weights = np.exp(-np.abs(distances) / sigma) / (2 * sigma)
    weights /= weights.sum() if normalize else 1
    matrix = np.zeros((length, length))
    for source, (distance, weight) in product(range(length), zip(distances, weights, strict=True)):
        if (target := landing(source + distance, length, boundary)) is not None:
            matrix[target, source] += weight
    return matrix


def adjacency(rows: int, columns: int, neighbours: int, boundary: str) -> Floats:
    """Entry (i, j) is how many of patch i's neighbours are patch j. A chain has 2, and a pair of patches 1."""
    steps = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)][:neighbours]
    if neighbours == 1:
        return np.array([[0.0, 1.0], [1.0, 0.0]])
    matrix = np.zeros((rows * columns, rows * columns))
    for row, column, (down, across) in product(range(rows), range(columns), steps):
        other_row, other_column = landing(row + down, rows, boundary), landing(column + across, columns, boundary)
        if other_row is not None and other_column is not None:
            matrix[row * columns + column, other_row * columns + other_column] += 1
    return matrix


def neighbour_matrix(adjacent: Floats, neighbours: int, dispersal: float) -> Floats:
    return (1 - dispersal) * np.eye(len(adjacent)) + dispersal / neighbours * adjacent


def quadrature(rule: str, count: int) -> tuple[Floats, Floats]:
    if rule == "gauss":
        nodes, weights = np.polynomial.legendre.leggauss(count)
        return (nodes + 1) / 2, weights / 2
    return np.linspace(0, 1, count), np.array([1, *[4, 2] * (count // 2 - 1), 4, 1]) / (3 * (count - 1))


def coastline_matrix(d: float, at: Floats, nodes: Floats, weights: Floats) -> Floats:
    return weights * np.exp(-d * (at[:, None] - nodes) ** 2) / np.sqrt(np.pi / d)


def simulate(
    initial: Floats, growth: Growth, dispersal: Floats, generations: int, competition: Floats | None = None
) -> Floats:
    """The state after each generation. `competition` is α times the adjacency."""
    states = [initial]
    for _ in range(generations):
        n = states[-1]
        states.append(dispersal @ growth(n, n if competition is None else n + competition @ n))
    return np.array(states[1:])
