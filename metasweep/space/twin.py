"""Space as dense matrices in plain NumPy, straight from the definitions. Entry (i, j) is what goes from j to i.

This is the oracle that the tests hold the operators to. Nothing else uses it. `models/twin.py` has the neighbours
of a grid, and the normal and Laplace kernels along a line.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Formula = Callable[[Floats], Floats]


def dispersal_matrix(kernel: Floats, share: float) -> Floats:
    return (1 - share) * np.eye(len(kernel)) + share * kernel


def global_matrix(size: int) -> Floats:
    return np.full((size, size), 1 / size)


def split_matrix(weights: Floats) -> Floats:
    """Each patch's emigrants divide by the weights that lead from it. Without any, it keeps them."""
    leaving = weights.sum(axis=0)
    return weights / np.where(leaving > 0, leaving, 1) + np.diag(leaving == 0)


def _landing(positions: NDArray[np.int64], length: int, boundary: str) -> NDArray[np.int64]:
    """The patch at each position on the endless line, or -1 where whoever goes there is lost."""
    lap, place = np.divmod(positions, length)
    if boundary == "periodic":
        return place
    if boundary == "reflecting":
        return np.where(lap % 2, length - 1 - place, place)
    return np.where(lap == 0, place, -1)


def formula_matrix(formula: Formula, rows: int | None, columns: int, boundary: str, reach: int) -> Floats:
    """On a grid, or without `rows` on a chain. Steps of up to `reach` in each direction stand for all."""
    steps = np.arange(-reach, reach + 1)
    down, across = (each.ravel() for each in np.meshgrid(steps if rows else [0], steps))
    weights = formula(np.hypot(down, across))
    rows = rows or 1
    matrix = np.zeros((rows * columns, rows * columns))
    for row, column in product(range(rows), range(columns)):
        to_row, to_column = _landing(row + down, rows, boundary), _landing(column + across, columns, boundary)
        lands = (to_row >= 0) & (to_column >= 0)
        arriving = np.bincount((to_row * columns + to_column)[lands], weights[lands], len(matrix))
        matrix[:, row * columns + column] = arriving / weights.sum()
    return matrix


def landscape_matrix(formula: Formula, distances: Floats) -> Floats:
    """A patch is at distance 0 from itself, and nobody crosses an infinite distance."""
    joined = np.isfinite(distances)
    return split_matrix(np.where(joined, formula(np.where(joined, distances, 0)), 0))
