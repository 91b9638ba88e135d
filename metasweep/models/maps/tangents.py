"""Tangent vectors kept orthonormal by Gram–Schmidt, which is the QR step of Benettin et al. (1980)."""

from numba import types

from metasweep.kernels.cache import helper, routine
from metasweep.kernels.portable import vector_log
from metasweep.kernels.variates import centred_uniform
from metasweep.kernels.vector import (
    FLOAT_POINTER,
    Rows,
    Vector,
    absolute,
    all_greater,
    at,
    fma,
    if_greater,
    larger,
    load,
    sqrt,
    store,
)
from metasweep.models.maps.engine import dot

# A generation that shrinks a vector further than this counts as this, so a superstable orbit has a finite exponent.
LEAST_STRETCH = 1e-150
_LEAST_SQUARE = LEAST_STRETCH * LEAST_STRETCH


@helper
def _normalize(vector: Rows, earlier: Rows, count: int, patches: int) -> Vector:
    """Make `vector` a unit vector at right angles to the earlier ones. Returns its squared length before scaling."""
    # One pass leaves a vector askew when it was nearly parallel to the others; two are enough.
    for other in range(2 * count):
        basis = at(earlier, other % count * patches)
        overlap = 0.0 - dot(vector, basis, patches)
        for patch in range(patches):
            store(vector, patch, fma(overlap, load(basis, patch), load(vector, patch)))
    square = dot(vector, vector, patches)
    square = if_greater(square, 1e300, 0.0, square)
    scale = 1.0 / sqrt(larger(square, _LEAST_SQUARE))
    for patch in range(patches):
        scaled = load(vector, patch) * scale
        # A localised vector's far tails would go subnormal.
        store(vector, patch, if_greater(absolute(scaled), LEAST_STRETCH, scaled, 0.0))
    return square


def orthonormalize(patches: int, count: int, vectors: Rows, key: Rows, spare: Rows, stretching: Rows) -> None:
    for index in range(count):
        vector = at(vectors, index * patches)
        square = _normalize(vector, vectors, index, patches)
        store(stretching, index, vector_log(larger(square, _LEAST_SQUARE)) * 0.5)
        if not all_greater(square, _LEAST_SQUARE):
            # A vector that has vanished, as all have before the first generation, starts afresh at random.
            for patch in range(patches):
                store(spare, patch, centred_uniform(load(key, 0), index * patches + patch))
            _normalize(spare, vectors, index, patches)
            for patch in range(patches):
                store(vector, patch, if_greater(square, _LEAST_SQUARE, load(vector, patch), load(spare, patch)))


def tangent_routine() -> int:
    return routine(orthonormalize, (types.intp, types.intp, *[FLOAT_POINTER] * 4))
