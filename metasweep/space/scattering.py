"""Dispersal of whole individuals, by exact multinomial draws.

A patch's destinations are the leaves of a binary tree whose nodes hold sums of weights. Its emigrants divide at
each node by a binomial draw, and empty branches are never entered, so a few individuals cost a few paths and many
cost one draw for each destination. Every draw has its own stream, named by the generation, the patch and the node.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import types

from metasweep.kernels.cache import helper, routine
from metasweep.kernels.draws import binomial, substream, uniform
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import FLOAT_POINTER, INDEX_POINTER, Rows
from metasweep.space.geometry import Geometry
from metasweep.space.links import Groups, by_run, padded
from metasweep.space.operator import Operator, is_alike, kept_once

# The rows of the weights. A table has where each patch's tree starts, or one tree of steps for all patches.
_KEY, _SHARE, _TABLE = range(3)
# The layout. For steps on a grid, there follow the row and then the column at each place on the endless lines.
_SIZE, _ALIKE, _ROWS, _COLUMNS, _LANDINGS = range(5)
_LOST = -1
_STACK = 64  # floats: a node and a count for each level of the deepest tree


@helper
def _is_counted(source: Rows, target: Rows, size: int, lane: int) -> bool:
    """Clears the lane's target: to 0 if its source holds only counts, and else to NaN."""
    counted = True
    for patch in range(size):
        count = source[patch * LANES + lane]
        counted &= 0.0 <= count < math.inf and np.floor(count) == count
    for patch in range(size):
        target[patch * LANES + lane] = 0.0 if counted else math.nan
    return counted


@helper
def _stream(weights: Rows, lane: int, generation: int) -> np.uint64:
    return substream(np.float64(weights[_KEY * LANES + lane]).view(np.uint64), generation)


@helper
def _some(stream: np.uint64, count: float, chance: float) -> float:
    if count > 1.0:
        return binomial(stream, count, chance)
    return count if uniform(stream) < chance else 0.0


@helper
def _landing(layout: Rows, patch: int, destination: int) -> int:
    """On a grid, a destination is a step, counted from a whole grid's length up and to the left."""
    rows, columns = layout[_ROWS], layout[_COLUMNS]
    if rows == 0 or destination == _LOST:
        return destination
    down, across = divmod(destination, 2 * columns + 1)
    row = layout[_LANDINGS + patch // columns + down]
    column = layout[_LANDINGS + 3 * rows + patch % columns + across]
    return _LOST if min(row, column) < 0 else row * columns + column


def scatter_down_trees(
    layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows, generation: int
) -> None:
    table, stride = (shared, 1) if layout[_ALIKE] else (weights, LANES)
    for lane in range(LANES):
        if not _is_counted(source, target, layout[_SIZE], lane):
            continue
        start, now = 0 if layout[_ALIKE] else _TABLE * LANES + lane, _stream(weights, lane, generation)
        for patch in range(layout[_SIZE]):
            present = source[patch * LANES + lane]
            if present == 0.0:
                continue
            stream = substream(now, patch)
            leaving = _some(substream(stream, 0), present, weights[_SHARE * LANES + lane])
            target[patch * LANES + lane] += present - leaving
            tree = start if layout[_ROWS] else start + int(table[start + patch * stride]) * stride
            leaves = int(table[tree])
            work[0], work[1], waiting = 1.0, leaving, 2
            while waiting:
                waiting -= 2
                node, count = int(work[waiting]), work[waiting + 1]
                while count > 0.0 and node < leaves:
                    left, right = table[tree + 2 * node * stride], table[tree + (2 * node + 1) * stride]
                    # The lighter branch is drawn, since a chance near 1 would round its complement away.
                    lighter = 2 * node + (right < left)
                    drawn = _some(substream(stream, node), count, min(left, right) / (left + right))
                    if drawn > 0.0:
                        work[waiting], work[waiting + 1] = lighter, drawn
                        waiting += 2
                    node, count = lighter ^ 1, count - drawn
                if count > 0.0:
                    landing = _landing(layout, patch, int(table[tree + (leaves + node) * stride]))
                    if landing != _LOST:
                        target[landing * LANES + lane] += count


def scatter_evenly(
    layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows, generation: int
) -> None:
    """To all other patches alike, in two passes.

    Those bound for a later patch travel in one pool, of which each patch takes its even share of what is left.
    Those bound for an earlier one wait in `work` for the pass back.
    """
    size = layout[_SIZE]
    for lane in range(LANES):
        if not _is_counted(source, target, size, lane):
            continue
        now, pool = _stream(weights, lane, generation), 0.0
        for patch in range(size):
            stream, present = substream(now, patch), source[patch * LANES + lane]
            leaving = _some(substream(stream, 0), present, weights[_SHARE * LANES + lane])
            onward = _some(substream(stream, 1), leaving, (size - 1 - patch) / max(size - 1, 1))
            arriving = _some(substream(stream, 2), pool, 1 / (size - patch))
            target[patch * LANES + lane] = present - leaving + arriving
            work[patch], pool = leaving - onward, pool - arriving + onward
        for patch in range(size - 1, -1, -1):
            arriving = _some(substream(substream(now, patch), 3), pool, 1 / (patch + 1))
            target[patch * LANES + lane] += arriving
            pool = pool - arriving + work[patch]


def _routine(function: Callable[..., None]) -> int:
    return routine(function, (INDEX_POINTER, *[FLOAT_POINTER] * 5, types.intp))


def _own(keys: Array, share: Array) -> Array:
    return np.column_stack([np.asarray(keys, np.uint64).view(np.float64), share])


def _trees(weights: Array, destinations: Array) -> Array:
    """For each row: the number of leaves, the nodes from 1 on, and the destinations. Node i has 2i and 2i + 1."""
    leaves = weights.shape[1]
    trees = np.hstack([np.full(weights.shape, float(leaves)), weights, destinations])
    end = leaves
    while end > 1:
        first = (end + 1) // 2
        trees[:, first:end] = trees[:, 2 * first : 2 * end : 2] + trees[:, 2 * first + 1 : 2 * end : 2]
        end = first
    return trees


def _link_table(size: int, sources: Array, destinations: Array, weights: Array) -> Array:
    order, counts = np.argsort(sources, kind="stable"), np.bincount(sources, minlength=size)
    firsts = np.cumsum(counts) - counts
    table = np.append(size + 3 * firsts, np.zeros(3 * len(sources)))
    for leaves in np.unique(counts):
        starts = firsts[counts == leaves, None]
        links = order[starts + np.arange(leaves)]
        table[size + 3 * starts + np.arange(3 * leaves)] = _trees(weights[links], destinations[links])
    return table


def _step_table(geometry: Geometry, weights: Array) -> Array:
    (rows, columns), (tall, wide) = geometry.shape, weights.shape
    down, across = np.arange(1 - tall, tall)[:, None], np.arange(1 - wide, wide)
    shares = weights[np.abs(down), np.abs(across)]
    steps = ((down + rows) * (2 * columns + 1) + across + columns)[shares > 0]
    shares = shares[shares > 0]
    if geometry.loses and (beyond := 1 - math.fsum(shares)) > 0:
        steps, shares = np.append(steps, _LOST), np.append(shares, beyond)
    return _trees(shares[None], steps[None])[0]


def _operator(size: int, grid: Array, tables: list[Array], of_run: Array, share: Array, keys: Array) -> Operator:
    """`grid` is the layout from its rows on."""
    table = padded(tables)
    own, shared = kept_once(table if len(table) == 1 else table[of_run], len(share))
    layout = np.concatenate([[size, len(shared) > 0], grid]).astype(np.int64)
    weights = np.hstack([_own(keys, share), own])
    return Operator(_routine(scatter_down_trees), layout, weights, shared, work_rows=_STACK // LANES)


def link_scattering(groups: Groups, share: Array, keys: Array) -> Operator:
    """Every patch must have a link that leads from it."""
    found, of_run = by_run(groups)
    tables = [_link_table(links.size, links.sources, links.targets, links.weights[0]) for links in found]
    return _operator(found[0].size, np.zeros(2), tables, of_run, share, keys)


def neighbour_scattering(geometry: Geometry, share: Array, keys: Array) -> Operator:
    neighbours, size = geometry.neighbour_table(), geometry.size
    sources = np.repeat(np.arange(size), neighbours.shape[1])
    table = _link_table(size, sources, neighbours.ravel(), np.ones(len(sources)))
    return _operator(size, np.zeros(2), [table], np.zeros(len(share), np.int64), share, keys)


def step_scattering(geometry: Geometry, weights: Array, of_run: Array, share: Array, keys: Array) -> Operator:
    """`weights` is (kernels, rows apart, columns apart), as for a convolution, and `of_run` picks."""
    tables = [_step_table(geometry, own) for own in (weights[:1] if is_alike(weights) else weights)]
    landings = [geometry.along(np.arange(-length, 2 * length), length) for length in geometry.shape]
    return _operator(geometry.size, np.concatenate([geometry.shape, *landings]), tables, of_run, share, keys)


def complete_scattering(size: int, share: Array, keys: Array) -> Operator:
    weights = _own(keys, share if size > 1 else np.zeros(len(share)))
    return Operator(_routine(scatter_evenly), np.array([size], np.int64), weights, work_rows=-(-size // LANES))


def global_scattering(size: int, share: Array, keys: Array) -> Operator:
    # Those who land where they started might as well have stayed.
    return complete_scattering(size, share * (size - 1) / size, keys)
