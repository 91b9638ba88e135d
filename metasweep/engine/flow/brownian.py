"""Noise in continuous time. Its path is built by halving, as Lévy did, so half the step refines the same path."""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import is_behind, time_of
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import anywhere, below, unless
from metasweep.kernels.target import LANES
from metasweep.kernels.variates import standard_normal
from metasweep.kernels.vector import Rows, Vector, at, fma, load, smaller, splat, sqrt, store

# A source's rows for each run. A step's value is MEMORY times the last, and KICK times a standard increment.
KEY, SD, SYNCHRONY, MEMORY, KICK = range(5)
HALVINGS, ANY_SHARED, ANY_LOCAL = DETAIL, DETAIL + 1, DETAIL + 2
# The values are those at the step's end, and then those at its start.
_SOURCE, _PENDING, _VALUES = range(2, 5)

_LEVELS, _HALF_ROOT = 64, math.sqrt(0.5)


def halvings(step: float) -> int:
    """From the longest stretch to the step. That stretch is the same for steps that differ by a power of two."""
    return max(12 - math.frexp(step)[1], 0)


def opening(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """The lanes of a group go through the fixed steps together. A pulse can hold one up, and the others then wait."""
    shared = rows_at(own, c.SHARED, 0)
    for group in range(first, stop):
        control, cell = rows_at(own, c.CONTROL, group), 0.0
        for lane in range(LANES):
            cell = max(cell, control[c.CELL * LANES + lane])
        end = time_of(splat(cell), shared, c.STEP)
        within = below(load(control, c.NOW), end) * unless(load(control, c.FAULT))
        is_new = anywhere(is_behind(control, shared)) and not anywhere(within)
        store(control, c.NEW_CELL, splat(1.0 * is_new))
        store(control, c.CELL, splat(cell + is_new))
        store(control, c.KINK, time_of(splat(cell + is_new), shared, c.STEP))


@helper
def _common(own: Rows, source: Rows, counter: int) -> Vector:
    return (
        sqrt(load(source, SYNCHRONY)) * standard_normal(load(source, KEY), counter) if own[ANY_SHARED] else splat(0.0)
    )


@helper
def _shock(own: Rows, source: Rows, counter: int, common: Vector) -> Vector:
    if not own[ANY_LOCAL]:
        return common
    return fma(sqrt(1.0 - load(source, SYNCHRONY)), standard_normal(load(source, KEY), counter), common)


@helper
def _increments(own: Rows, source: Rows, pending: Rows, cell: int) -> Rows:
    """Standardized. `pending` holds, for each level, the second half that is still to come; and a spare level."""
    patches, depth = own[ROWS], own[HALVINGS]
    level, current = depth, at(pending, 0)
    while level and not cell >> (depth - level) & 1:
        level -= 1
    for patch in range(patches if level else 0):
        store(current, patch, load(pending, level * patches + patch))
    for inner in range(level + (level > 0), depth + 1):
        counter = ((cell >> (depth - inner)) * _LEVELS + inner) * (patches + 1)
        common = _common(own, source, counter)
        for patch in range(patches):
            shock, whole = _shock(own, source, counter + 1 + patch, common), load(current, patch)
            store(current, patch, (whole + shock) * _HALF_ROOT if inner else shock)
            if inner:
                store(pending, inner * patches + patch, (whole - shock) * _HALF_ROOT)
    return current


def drawing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """One source, for the step that has just been opened. White noise has no memory."""
    patches = own[ROWS]
    for group in range(first, stop):
        control, source, values = (
            rows_at(own, c.CONTROL, group),
            rows_at(own, _SOURCE, group),
            rows_at(own, _VALUES, group),
        )
        if not control[c.NEW_CELL * LANES]:
            continue
        cell = int(control[c.CELL * LANES]) - 1
        if not cell:
            counter = (_LEVELS - 1) * (patches + 1)
            common = _common(own, source, counter)
            for patch in range(patches):
                store(values, patch, load(source, SD) * _shock(own, source, counter + 1 + patch, common))
        increments = _increments(own, source, rows_at(own, _PENDING, group), cell)
        for patch in range(patches):
            store(values, patches + patch, load(values, patch))
            store(
                values,
                patch,
                fma(load(source, MEMORY), load(values, patch), load(source, KICK) * load(increments, patch)),
            )


def colouring(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """A source with a correlation time, at the clock's time. Within a step it is a straight line."""
    shared, patches = rows_at(own, c.SHARED, 0), own[ROWS]
    for group in range(first, stop):
        control, values, target = rows_at(own, c.CONTROL, group), rows_at(own, 2, group), rows_at(own, 3, group)
        left = smaller((load(control, c.KINK) - load(control, c.CLOCK)) * (shared[c.STEP + 1] / shared[c.STEP]), 1.0)
        for patch in range(patches):
            store(target, patch, fma(left, load(values, patches + patch) - load(values, patch), load(values, patch)))
