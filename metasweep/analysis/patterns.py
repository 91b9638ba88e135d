"""Which end states are the same attractor: those in which no patch differs by more than a tolerance."""

import math
from itertools import product

import numpy as np

from metasweep.errors import InputError
from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array

# By default, states are alike if no patch differs by more than this share of the largest.
_SHARE = 1e-5
# Rest is judged by the largest variable, so one that is smaller than this share of it is known no more finely.
_LEAST_SIZE = 1e-2
_PROJECTIONS = 6
_CELL = 8.0  # tolerances
_MOST_IMAGES = 50_000_000  # symmetries times patches


def symmetries(rows: int, columns: int, periodic: bool, variables: int = 1) -> Array:
    """Every mirror image, turn and, on a ring or torus, shift of a lattice, as a permutation of its state."""
    grid = np.arange(rows * columns).reshape(rows, columns)
    images = [grid[::down, ::across] for down, across in product((1, -1) if rows > 1 else (1,), (1, -1))]
    images += [image.T for image in images] if rows == columns else []
    shifts = list(product(range(rows), range(columns))) if periodic else [(0, 0)]
    if len(images) * len(shifts) * grid.size * variables > _MOST_IMAGES:
        raise InputError(f"a lattice of {grid.size:,} patches has too many shifts to count up to them")
    moved = np.array([np.roll(image, shift, (0, 1)).ravel() for image in images for shift in shifts], dtype=np.int64)
    return np.hstack([moved + variable * grid.size for variable in range(variables)])


@helper
def _alike(a: Array, b: Array, images: Array, tolerance: float) -> bool:
    for image in range(len(images)):
        for patch in range(len(a)):
            if abs(a[patch] - b[images[image, patch]]) > tolerance:
                break
        else:
            return True
    return False


@helper
def _slot(cells: Array, corner: int, slots: int) -> int:
    """The hash of the cell that holds a state, if `corner` is -1, or else one corner of the box around it."""
    word = 0
    for axis in range(_PROJECTIONS):
        offset = 0.0 if corner < 0 else (1.01 if corner >> axis & 1 else -1.01) / _CELL
        if corner >= 0 and corner >> axis & 1 and math.floor(cells[axis] + offset) == math.floor(cells[axis] - offset):
            return -1  # the same cell as another corner
        word = (word * 1_000_003 + int(cells[axis] + offset)) % 2_147_483_647
    return word % slots


@kernel
def _assign(
    states: Array, cells: Array, images: Array, tolerance: float, first: Array, later: Array, found: Array
) -> None:
    for state in range(len(states)):
        best = state
        for corner in range(1 << _PROJECTIONS):
            slot = _slot(cells[state], corner, len(first))
            leader = first[slot] if slot >= 0 else -1
            while leader >= 0:
                if leader < best and _alike(states[state], states[leader], images, tolerance):
                    best = leader
                leader = later[leader]
        found[state] = best
        if best == state:
            slot = _slot(cells[state], -1, len(first))
            later[state], first[slot] = first[slot], state


def first_alike(states: Array, tolerance: float, images: Array | None = None) -> Array:
    """For each state, the first one of its attractor.

    States are filed by a few weighted means, which differ no more than their patches do. A state is compared with
    those in every file that it could belong to, so no edge splits an attractor, and the time is linear.
    """
    count, patches = states.shape
    weights = np.random.default_rng(0).uniform(-1, 1, (patches, _PROJECTIONS))
    # Sorted values are the same under every symmetry.
    means = (states if images is None else np.sort(states, axis=1)) @ (weights / np.abs(weights).sum(axis=0))
    # Never so fine that rounding in the means could cross a cell.
    width = _CELL * max(tolerance, 1e-11 * max(states.max(), -states.min()))
    cells = (means - means.min(axis=0)) / width + 1.37
    images = np.arange(patches, dtype=np.int64)[None] if images is None else images
    first, later, found = np.full(2 * count + 1, -1), np.full(count, -1), np.full(count, -1)
    _assign(np.require(states, np.float64, ["C", "W"]), cells, images, float(tolerance), first, later, found)
    return found


def first_alike_in_proportion(states: Array, images: Array | None = None, variables: int = 1) -> Array:
    """The same in any unit: each state is compared by its shape, and by the logarithm of its largest patch.

    Each of several variables is measured against its own largest patch, since their units differ.
    """
    sizes = np.abs(states).reshape(len(states), variables, -1).max(axis=2)
    sizes = np.maximum(sizes, np.maximum(_LEAST_SIZE * sizes.max(axis=1, keepdims=True), 1e-300))
    shapes = states / np.repeat(sizes, states.shape[1] // variables, axis=1)
    if images is not None:
        images = np.column_stack([images, np.tile(states.shape[1] + np.arange(variables), (len(images), 1))])
    return first_alike(np.column_stack([shapes, np.log(sizes)]), _SHARE, images)
