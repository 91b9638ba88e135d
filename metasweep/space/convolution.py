"""Kernels on a chain or a grid, as banded convolutions with weights by distance.

Patches at the same distance on either side are added before they are weighted, which halves the multiplications
and, unlike a split into even and odd parts, never subtracts: an empty patch stays exactly empty.

A band is a line's reach, then its weights from distance 0 on. Beyond its own reach a lane adds zeros. A `guarded`
routine passes over them, so that even an infinite value spreads no further in one batch than in another.
"""

import numpy as np

from metasweep.kernels.cache import helper
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, Vector, at, load, loader, scatter, slide_down, slide_up, splat, store, zeros
from metasweep.space.geometry import Geometry
from metasweep.space.operator import Operator, add_weighted, is_alike, kept_once, operator_routine, weight_at

_BLOCK = 5
_load_block, _zero_block = loader(_BLOCK), zeros(_BLOCK)

# The layout of a product: these fields, then those of each direction, then the patches that fill the margins.
_DIRECTIONS, _LOSES, _HEADER = range(3)
_LENGTH, _STRIDE, _LINES, _LINE_STRIDE, _WIDEST, _WEIGHTS_AT, _EDGES_AT, _WORK_AT, _FIELDS = range(9)
# That of a round kernel: these, then the patches that fill the margins, then the row at each place from the top.
_ROWS, _COLUMNS, _MOST_DOWN, _MOST_ACROSS, _EDGES_LOSE, _MARGINS = range(6)


@helper
def _reach(table: Rows, band: int, alike: bool) -> int:
    """The longest in any lane, or -1 if no lane has a weight."""
    if alike:
        return int(table[band])
    reach = -1
    for lane in range(LANES):
        reach = max(reach, int(table[band * LANES + lane]))
    return reach


@helper
def _fill_margins(line: Rows, length: int, reach: int, layout: Rows, edges: int, widest: int) -> None:
    for step in range(reach):
        store(line, -1 - step, load(line, layout[edges + step]))
        store(line, length + step, load(line, layout[edges + widest + step]))


@helper
def _step_in(middle: Rows, distance: int, left: Vector, right: Vector) -> Vector:
    return slide_up(left, load(middle, _BLOCK - distance)), slide_down(right, load(middle, distance - 1))


@helper
def _block_sums(middle: Rows, far: int, table: Rows, centre: int, alike: bool, guarded: bool) -> Vector:
    """What the block of patches that starts at `middle` receives."""
    left, right = _load_block(middle, -far), _load_block(middle, far)
    total, near = _zero_block(), far - far % _BLOCK
    for distance in range(far, near, -1):
        total = add_weighted(weight_at(table, centre + distance, alike), left + right, total, guarded)
        left, right = _step_in(middle, distance, left, right)
    # After a whole block of steps every value is back in its register, so sliding costs nothing.
    for distance in range(near, 0, -_BLOCK):
        for step in range(_BLOCK):
            total = add_weighted(weight_at(table, centre + distance - step, alike), left + right, total, guarded)
            left, right = _step_in(middle, distance - step, left, right)
    return add_weighted(weight_at(table, centre, alike), left, total, guarded)


@helper
def _furthest(first: int, length: int, reach: int, loses: int) -> int:
    """Where the edges lose, the margins stay zero, and a block need not look into them."""
    return min(reach, max(first + _BLOCK - 1, length - 1 - first)) if loses else reach


def _product_routine(alike: bool, guarded: bool) -> int:
    def convolve(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        table, loses = shared if alike else weights, layout[_LOSES]
        for direction in range(layout[_DIRECTIONS]):
            head = _HEADER + direction * _FIELDS
            length, stride = layout[head + _LENGTH], layout[head + _STRIDE]
            lines, line_stride = layout[head + _LINES], layout[head + _LINE_STRIDE]
            widest, edges, band = layout[head + _WIDEST], layout[head + _EDGES_AT], layout[head + _WEIGHTS_AT]
            line, reach = at(work, layout[head + _WORK_AT] + widest), _reach(table, band, alike)
            for index in range(lines):
                values, result = at(source, index * line_stride), at(target, index * line_stride)
                for patch in range(length):
                    store(line, patch, load(values, patch * stride))
                if not loses:
                    _fill_margins(line, length, reach, layout, edges, widest)
                for first in range(0, length, _BLOCK):
                    far = _furthest(first, length, reach, loses)
                    sums = _block_sums(at(line, first), far, table, band + 1, alike, guarded)
                    scatter(at(result, first * stride), stride, sums, length - first)
            source = target

    return operator_routine(convolve, (alike, guarded))


@helper
def _add_rows(line: Rows, source: Rows, above: int, below: int, length: int) -> None:
    for patch in range(length):
        value = splat(0.0) if above < 0 else load(source, above * length + patch)
        store(line, patch, value if below < 0 else value + load(source, below * length + patch))


def _round_routine(alike: bool) -> int:
    def convolve_round(layout: Rows, shared: Rows, weights: Rows, source: Rows, target: Rows, work: Rows) -> None:
        table, loses = shared if alike else weights, layout[_EDGES_LOSE]
        length, tallest, widest = layout[_COLUMNS], layout[_MOST_DOWN], layout[_MOST_ACROSS]
        line, partial = at(work, widest), at(work, 2 * widest + length + _BLOCK)
        for row in range(layout[_ROWS]):
            result, place = at(target, row * length), _MARGINS + 2 * widest + tallest + row
            for patch in range(length):
                store(result, patch, splat(0.0))
            for down in range(tallest, -1, -1):
                above, below = layout[place - down], layout[place + down] if down else -1
                band = down * (widest + 2)
                reach = _reach(table, band, alike)
                if reach < 0 or max(above, below) < 0:
                    continue
                _add_rows(line, source, above, below, length)
                if not loses:
                    _fill_margins(line, length, reach, layout, _MARGINS, widest)
                for first in range(0, length, _BLOCK):
                    far = _furthest(first, length, reach, loses)
                    store(partial, first, _block_sums(at(line, first), far, table, band + 1, alike, True))
                for patch in range(length):
                    store(result, patch, load(result, patch) + load(partial, patch))

    return operator_routine(convolve_round, alike)


def _bands(weights: Array) -> Array:
    """From weights by distance along the last axis."""
    reach = np.where(weights > 0, np.arange(weights.shape[-1]), -1).max(axis=-1, keepdims=True)
    return np.concatenate([reach, weights], axis=-1)


def _margins(geometry: Geometry, length: int, widest: int) -> Array:
    return geometry.along(np.append(-1 - np.arange(widest), length + np.arange(widest)), length)


def product_convolution(geometry: Geometry, along: list[Array], of_run: Array, guarded: bool) -> Operator:
    """One direction after the other. `along` has each one's weights, (kernels, distances), and `of_run` picks."""
    lines = geometry.lines()
    header, edges = [len(lines), int(geometry.loses)], []
    edges_at, weights_at, work_at = _HEADER + _FIELDS * len(lines), 0, 0
    for line, weights in zip(lines, along, strict=True):
        widest = weights.shape[1] - 1
        header += [*line, widest, weights_at, edges_at, work_at]
        edges.append(_margins(geometry, line[0], widest))
        edges_at, weights_at = edges_at + 2 * widest, weights_at + widest + 2
        work_at += line[0] + 2 * widest + _BLOCK
    layout = np.concatenate([header, *edges]).astype(np.int64)
    table = np.hstack([_bands(weights) for weights in along])
    if guarded and len(table) == 1:
        # Runs with one reach have no zeros to pass over.
        return Operator(_product_routine(True, False), layout, *kept_once(table, len(of_run)), work_rows=work_at)
    return Operator(_product_routine(False, guarded), layout, table[of_run], work_rows=work_at)


def round_convolution(geometry: Geometry, weights: Array) -> Operator:
    """For a kernel that is no product. `weights` is (runs, rows apart, columns apart)."""
    runs, (rows, columns) = len(weights), geometry.shape
    weights = weights[:1] if is_alike(weights) else weights
    tallest, widest = weights.shape[1] - 1, weights.shape[2] - 1
    header = [rows, columns, tallest, widest, int(geometry.loses)]
    row_at = geometry.along(np.arange(-tallest, rows + tallest), rows)
    layout = np.concatenate([header, _margins(geometry, columns, widest), row_at]).astype(np.int64)
    table = _bands(weights).reshape(len(weights), -1)
    work_rows = 2 * (widest + columns + _BLOCK)
    return Operator(_round_routine(len(table) == 1), layout, *kept_once(table, runs), work_rows=work_rows)
