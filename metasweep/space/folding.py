"""A formula kernel on a chain or a grid: its weights over the endless line or plane, with every image folded in.

Steps are added in rings of doubling radius, until a ring no longer changes even the faintest weight. A tail that
is still alive far beyond the edges is integrated, and what it holds is lost or spread evenly. Each run stops by its
own weights alone.
"""

import math

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.base import Weights, refuse_runs
from metasweep.space.formula import SUMS_TO_INFINITY, SUMS_TO_ZERO, in_parts
from metasweep.space.geometry import Geometry
from metasweep.space.operator import add_in_order, ordered_sum

_NEGLIGIBLE = 2.0**-56
# The least radius of the first ring and of the last, on a chain and on a grid.
_CHAIN_RADII, _GRID_RADII = (128, 65536), (32, 256)
_OCTAVES, _INTERVALS = 40, 64
# A tail whose octaves shrink more slowly than this, as those of 1 / distance do, is taken not to converge.
_SLOWEST = 0.99
_DIVERGES = (
    "the kernel's weights have no finite sum over the endless {0}: its tail must fall faster than {1}. "
    "Cut it off with if(distance <= …, …, 0), or use the global kernel"
)


def _folded(geometry: Geometry, steps: Array, length: int) -> Array:
    """The shortest step that lands where each of these does, or its opposite."""
    if geometry.loses:
        return steps
    period = geometry.period(length)
    return np.minimum(steps % period, -steps % period)


def _sides(steps: Array) -> Array:
    return np.where(steps > 0, 2.0, 1.0)


def _ring(geometry: Geometry, inner: int, outer: int) -> tuple[Array, Array]:
    """The steps down and across, neither negative, from one radius up to the other."""
    if geometry.patches:
        return np.zeros(outer - inner, np.int64), np.arange(inner, outer)
    squares = np.arange(outer) ** 2
    lengths = squares[:, None] + squares
    down, across = np.nonzero((lengths >= inner**2) & (lengths < outer**2))
    return down, across


def _extent(geometry: Geometry) -> tuple[int, int]:
    """How many different steps there are down and across, once folded."""
    rows, columns = (length if geometry.loses else geometry.period(length) // 2 + 1 for length in geometry.shape)
    return 1 if geometry.patches else rows, columns


def _ring_mass(geometry: Geometry, formula: Weights, down: Array, across: Array, wanted: Array) -> Array:
    """For each run and folded step, and last for all that lead beyond the edges from every patch."""
    (rows, columns), (tall, wide) = geometry.shape, _extent(geometry)
    row, column = _folded(geometry, down, rows), _folded(geometry, across, columns)
    places = np.where((row < tall) & (column < wide), row * wide + column, tall * wide)
    copies, mass = _sides(down) * _sides(across), np.zeros((len(wanted), tall * wide + 1))
    for part, weights in in_parts(formula, np.sqrt(down * down + across * across), wanted):
        add_in_order(mass, places[part], weights * copies[part])
    return mass


def _beyond(geometry: Geometry, formula: Weights, steps: float, wanted: Array) -> Array:
    """The weight outside the disc that holds this many steps: by Simpson's rule, then as a geometric series."""
    radius = steps / 2 if geometry.patches else math.sqrt(steps / math.pi)
    starts = np.ldexp(radius, np.arange(_OCTAVES))[:, None]
    distances = starts * (1 + np.arange(_INTERVALS + 1) / _INTERVALS)
    rule = starts * np.array([1, *[4, 2] * (_INTERVALS // 2 - 1), 4, 1]) / (3 * _INTERVALS)
    areas = (rule * (2 if geometry.patches else 2 * math.pi * distances)).ravel()
    octave_of, octaves = np.repeat(np.arange(_OCTAVES), _INTERVALS + 1), np.zeros((len(wanted), _OCTAVES))
    for part, weights in in_parts(formula, distances.ravel(), wanted):
        add_in_order(octaves, octave_of[part], weights * areas[part])
    ratio = np.where(octaves[:, -1] > 0, octaves[:, -1] / octaves[:, -2], 0)
    cause = _DIVERGES.format(*(("line", "1 / distance") if geometry.patches else ("plane", "1 / distance^2")))
    refuse_runs(~(ratio < _SLOWEST), cause)
    return ordered_sum(octaves) + octaves[:, -1] * ratio / (1 - ratio)


def _evenly(geometry: Geometry) -> Array:
    """Where those who go very far end up."""
    tall, wide = _extent(geometry)
    if geometry.loses:
        return np.append(np.zeros(tall * wide), 1)
    down, across = (
        np.bincount(_folded(geometry, np.arange(geometry.period(length)), length)) / geometry.period(length)
        for length in geometry.shape
    )
    return np.append(across if geometry.patches else down[:, None] * across, 0)


def _mass(geometry: Geometry, formula: Weights, runs: int) -> Array:
    nearest, furthest = _CHAIN_RADII if geometry.patches else _GRID_RADII
    # Whole laps, so that what is left lies evenly around the ring.
    lap = 2 * max(geometry.shape)
    inner, outer = 0, lap * -(-nearest // lap)
    mass, alive, steps = np.zeros((runs, math.prod(_extent(geometry)) + 1)), np.ones(runs, dtype=bool), 0.0
    while alive.any() and inner < max(furthest, 2 * lap):
        down, across = _ring(geometry, inner, outer)
        ring = _ring_mass(geometry, formula, down, across, alive)
        mass += ring
        faintest = ordered_sum(mass) if geometry.loses else np.where(mass > 0, mass, np.inf).min(axis=1)
        alive &= (ordered_sum(ring) > _NEGLIGIBLE * faintest) | ~mass.any(axis=1)
        inner, outer, steps = outer, 2 * outer, steps + (_sides(down) * _sides(across)).sum()
    refuse_runs(np.isinf(ordered_sum(mass)), SUMS_TO_INFINITY)
    if alive.any():
        mass += _beyond(geometry, formula, steps, alive)[:, None] * _evenly(geometry)
    return mass


def folded_weights(geometry: Geometry, formula: Weights, runs: int) -> Array:
    """(runs, rows apart, columns apart): the share that takes each such step, in each of its directions."""
    with np.errstate(all="ignore"):
        mass = _mass(geometry, formula, runs)
        total = ordered_sum(mass)
    refuse_runs(total == 0, SUMS_TO_ZERO)
    refuse_runs(~np.isfinite(total), SUMS_TO_INFINITY)
    tall, wide = _extent(geometry)
    shares = (mass[:, :-1] / total[:, None]).reshape(runs, tall, wide)
    return shares / (_sides(np.arange(tall))[:, None] * _sides(np.arange(wide)))
