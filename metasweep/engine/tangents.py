"""Tangent vectors kept orthonormal by Gram–Schmidt, which is the QR step of Benettin et al. (1980)."""

from metasweep.engine.assembling import Assembler
from metasweep.engine.links import dot
from metasweep.engine.memory import unrolled
from metasweep.kernels import streams
from metasweep.kernels.cache import helper, kernel, subroutine
from metasweep.kernels.instructions import (
    DETAIL,
    ROWS,
    Instruction,
    Operand,
    instruction,
    instruction_routine,
    locate,
    of_group,
)
from metasweep.kernels.lanes import Array
from metasweep.kernels.portable import vector_log
from metasweep.kernels.target import LANES
from metasweep.kernels.variates import centred_uniform
from metasweep.kernels.vector import (
    Rows,
    Vector,
    absolute,
    all_greater,
    all_within,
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
def _shrink(vector: Rows, rows: int, length: Vector) -> None:
    scale = 1.0 / length
    for row in range(rows):
        scaled = load(vector, row) * scale
        # A localised vector's far tails would go subnormal.
        store(vector, row, if_greater(absolute(scaled), _SHORTEST, scaled, 0.0))


@helper
def _normalize(vector: Rows, earlier: Rows, count: int, rows: int) -> Vector:
    """Make `vector` a unit vector at right angles to the earlier ones. Returns its length before, or 0."""
    # One pass leaves a vector askew when it was nearly parallel to the others; two are enough.
    for other in range(2 * count):
        basis = at(earlier, other % count * rows)
        overlap = 0.0 - dot(vector, basis, rows)
        for row in range(rows):
            store(vector, row, fma(overlap, load(basis, row), load(vector, row)))
    square, scale = dot(vector, vector, rows), splat(1.0)
    if not all_within(square, _LEAST_SQUARE, 1e300):
        # A crash shrinks a vector by as much as the population, which can come back from 1e-250.
        scale = if_greater(square, 1e300, 1 / _SCALE, if_greater(square, _LEAST_SQUARE, 1.0, _SCALE))
        for row in range(rows):
            store(vector, row, load(vector, row) * scale)
        square = dot(vector, vector, rows)
        square = if_greater(square, 1e300, 0.0, square)
    length = sqrt(larger(square, _LEAST_SQUARE))
    _shrink(vector, rows, length)
    return if_greater(square, _LEAST_SQUARE, length / scale, 0.0)


@subroutine
def _orthonormalize(rows: int, first: int, count: int, vectors: Rows, key: Rows, spare: Rows, lengths: Rows) -> None:
    for index in range(first, count):
        vector = at(vectors, index * rows)
        length = _normalize(vector, vectors, index, rows)
        store(lengths, index, length)
        if not all_greater(length, 0.0):
            # A vector that has vanished, as all have before the first generation, starts afresh at random.
            for row in range(rows):
                store(spare, row, centred_uniform(load(key, 0), index * rows + row))
            _normalize(spare, vectors, index, rows)
            for row in range(rows):
                store(vector, row, if_greater(length, 0.0, load(vector, row), load(spare, row)))


@helper
def is_ordinary(square: Vector) -> bool:
    return bool(all_within(square, _LEAST_SQUARE, 1e300))


@helper
def to_unit_length(vector: Rows, rows: int, square: Vector) -> Vector:
    """For an ordinary square of its length. Returns that length."""
    length = absolute(load(vector, 0)) if rows == 1 else sqrt(square)
    _shrink(vector, rows, length)
    return length


def orthonormalizing_routine(dimension: int) -> int:
    fixed = unrolled(dimension)

    def orthonormalizing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        vectors, lengths, count = locate(own, 0, 0, 0), locate(own, 3, step, 0), own[DETAIL]
        rows = fixed or own[ROWS]
        for group in range(first, stop):
            # The first vector nearly always has an ordinary length, and needs no more than this.
            vector = of_group(vectors, group)
            square = dot(vector, vector, rows)
            ordinary = is_ordinary(square)
            if ordinary:
                store(of_group(lengths, group), 0, to_unit_length(vector, rows, square))
            if count > ordinary:
                key, spare = of_group(locate(own, 1, 0, 0), group), of_group(locate(own, 2, 0, 0), group)
                _orthonormalize(rows, int(ordinary), count, vector, key, spare, of_group(lengths, group))

    return instruction_routine(orthonormalizing, fixed)


def orthonormalizing(assembler: Assembler, vectors: Operand, count: int, lengths: Operand) -> Instruction:
    """In place. Vectors of zeros start afresh at random."""
    memory, dynamics = assembler.memory, assembler.dynamics
    key = memory.own("tangent key", lambda: streams.branch(dynamics.streams, "tangents").view(float)[:, None])
    operands = [vectors, Operand.of(key), memory.scratch("spare", dynamics.dimension), lengths]
    return instruction(orthonormalizing_routine(dynamics.dimension), dynamics.dimension, operands, [count])


@kernel
def logarithms(lengths: Array, stretching: Array) -> None:
    for row in range(len(lengths) // LANES):
        length = load(lengths, row)
        store(stretching, row, if_greater(length, 0.0, vector_log(if_greater(length, 0.0, length, 1.0)), VANISHED))
