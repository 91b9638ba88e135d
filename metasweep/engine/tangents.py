"""Tangent vectors kept orthonormal by Gram–Schmidt, which is the QR step of Benettin et al. (1980)."""

from metasweep.engine.links import dot
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, locate, of_group
from metasweep.kernels.portable import vector_log
from metasweep.kernels.variates import centred_uniform
from metasweep.kernels.vector import (
    Rows,
    Vector,
    absolute,
    all_greater,
    at,
    fma,
    if_greater,
    larger,
    load,
    splat,
    sqrt,
    store,
)
from metasweep.measures.base import VANISHED

# The squares of lengths beyond this and its inverse do not fit a float, so such vectors are scaled first.
_SHORTEST = 1e-150
_LEAST_SQUARE = _SHORTEST * _SHORTEST
_SCALE = 2.0**500


@helper
def _normalize(vector: Rows, earlier: Rows, count: int, patches: int) -> Vector:
    """Make `vector` a unit vector at right angles to the earlier ones. Returns the logarithm of its length before."""
    # One pass leaves a vector askew when it was nearly parallel to the others; two are enough.
    for other in range(2 * count):
        basis = at(earlier, other % count * patches)
        overlap = 0.0 - dot(vector, basis, patches)
        for patch in range(patches):
            store(vector, patch, fma(overlap, load(basis, patch), load(vector, patch)))
    square, offset = dot(vector, vector, patches), splat(0.0)
    if not (all_greater(square, _LEAST_SQUARE) and all_greater(1e300, square)):
        # A crash shrinks a vector by as much as the population, which can come back from 1e-250.
        scale = if_greater(square, 1e300, 1 / _SCALE, if_greater(square, _LEAST_SQUARE, 1.0, _SCALE))
        for patch in range(patches):
            store(vector, patch, load(vector, patch) * scale)
        square, offset = dot(vector, vector, patches), vector_log(scale)
        square = if_greater(square, 1e300, 0.0, square)
    scale = 1.0 / sqrt(larger(square, _LEAST_SQUARE))
    for patch in range(patches):
        scaled = load(vector, patch) * scale
        # A localised vector's far tails would go subnormal.
        store(vector, patch, if_greater(absolute(scaled), _SHORTEST, scaled, 0.0))
    return if_greater(square, _LEAST_SQUARE, vector_log(larger(square, _LEAST_SQUARE)) * 0.5 - offset, VANISHED)


@helper
def _orthonormalize(patches: int, count: int, vectors: Rows, key: Rows, spare: Rows, stretching: Rows) -> None:
    for index in range(count):
        vector = at(vectors, index * patches)
        stretch = _normalize(vector, vectors, index, patches)
        store(stretching, index, stretch)
        left = absolute(stretch - VANISHED)
        if not all_greater(left, 0.0):
            # A vector that has vanished, as all have before the first generation, starts afresh at random.
            for patch in range(patches):
                store(spare, patch, centred_uniform(load(key, 0), index * patches + patch))
            _normalize(spare, vectors, index, patches)
            for patch in range(patches):
                store(vector, patch, if_greater(left, 0.0, load(vector, patch), load(spare, patch)))


def orthonormalizing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    vectors, keys, spare = locate(own, 0, 0, 0), locate(own, 1, 0, 0), locate(own, 2, 0, 0)
    stretching, rows, count = locate(own, 3, step, 0), own[ROWS], own[DETAIL]
    for group in range(first, stop):
        _orthonormalize(
            rows,
            count,
            of_group(vectors, group),
            of_group(keys, group),
            of_group(spare, group),
            of_group(stretching, group),
        )
