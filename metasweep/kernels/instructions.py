"""A generation as a list of instructions: compiled routines, each with the addresses of what it reads and writes.

Every routine is compiled and cached alone, and knows nothing of the layout of memory. So a new formula costs one small
compile, and neither the number of patches nor a constant's value costs any.
"""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numba import types

from metasweep.kernels.cache import helper, kernel, routine
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import FLOAT_POINTER, INDEX_POINTER, Rows, call, intrinsic

ROW_BYTES = 8 * LANES

# An instruction's whole numbers. Its operands follow them.
ROUTINE, LENGTH, LEAD, ROWS, DETAIL = range(5)
OPERANDS = DETAIL + 4
ADDRESS, PER_GROUP, PER_STEP, WHEN_ODD = range(4)
OPERAND_LENGTH = 4

# The instruction; the first group of runs, and the one after the last; the step in this interval; the generation.
ARGUMENTS = INDEX_POINTER, types.intp, types.intp, types.intp, types.intp

# Inside compiled code: an operand's address in group 0, and the bytes from one group to the next.
Located = Any


class Operand(NamedTuple):
    """Rows in memory, which the caller must keep alive. Their address moves on by these numbers of bytes."""

    address: int
    per_group: int = 0
    per_step: int = 0
    when_odd: int = 0  # in odd generations, for a state that goes back and forth between two arrays

    @classmethod
    def of(cls, array: Array, per_step: bool = False) -> "Operand":
        """An array whose first axis is the groups, and with `per_step` whose second is the steps."""
        return cls(array.ctypes.data, array.strides[0], array.strides[1] if per_step else 0)

    @classmethod
    def shared(cls, array: Array) -> "Operand":
        return cls(array.ctypes.data)

    def row(self, row: int) -> "Operand":
        return Operand(self.address + row * ROW_BYTES, *self[1:])

    def values(self, rows: int) -> Array:
        """A copy of the first group's, as (rows, lanes)."""
        return np.frombuffer(ctypes.string_at(self.address, rows * ROW_BYTES)).reshape(rows, LANES)


Instruction = list[int]


def instruction(
    address: int, rows: int, operands: Iterable[Operand], details: Sequence[int] = (), lead: int = 0
) -> Instruction:
    """With a `lead` of 1, it sees the generation that has just been made."""
    body = [*details, *[0] * (OPERANDS - DETAIL - len(details)), *chain.from_iterable(operands)]
    return [address, DETAIL + len(body), lead, rows, *body]


def program_of(instructions: Iterable[Instruction]) -> Array:
    return np.array([*chain.from_iterable(instructions)], dtype=np.int64)


def instruction_routine(function: Callable[..., None], variant: object = "") -> int:
    return routine(function, ARGUMENTS, variant)


def _pointer_at(kind: Any) -> Any:
    @intrinsic
    def point(_: Any, address: Any) -> Any:
        return kind(types.intp), lambda context, builder, _, own: builder.inttoptr(own[0], context.get_value_type(kind))

    return point


floats_at, integers_at = _pointer_at(FLOAT_POINTER), _pointer_at(INDEX_POINTER)


@helper
def locate(own: Rows, index: int, step: int, generation: int) -> Located:
    first = OPERANDS + OPERAND_LENGTH * index
    moved = step * own[first + PER_STEP] + (generation & 1) * own[first + WHEN_ODD]
    return own[first + ADDRESS] + moved, own[first + PER_GROUP]


@helper
def of_group(located: Located, group: int) -> Rows:
    return floats_at(located[0] + group * located[1])


@helper
def perform(program: Array, first: int, stop: int, step: int, generation: int) -> None:
    place = 0
    while place < len(program):
        own = integers_at(program.ctypes.data + 8 * place)
        call(own[ROUTINE], (own, first, stop, step, generation + own[LEAD]))
        place += own[LENGTH]


def nested_program(instructions: Iterable[Instruction]) -> Array:
    """For a routine to go through, which gets it as an operand."""
    return program_of([*instructions, [0]])


@helper
def rows_at(own: Rows, index: int, group: int) -> Rows:
    """Of an operand that does not move from step to step."""
    return of_group(locate(own, index, 0, 0), group)


@helper
def perform_nested(own: Rows, index: int, group: int, step: int) -> None:
    address = own[OPERANDS + OPERAND_LENGTH * index + ADDRESS]
    while integers_at(address)[ROUTINE]:
        inner = integers_at(address)
        call(inner[ROUTINE], (inner, group, group + 1, step, 0))
        address += 8 * inner[LENGTH]


@kernel
def advance(program: Array, groups: int, abreast: int, start: int, steps: int) -> None:
    """From generation `start`. Several groups go `abreast` where one alone would keep waiting for its last step."""
    for first in range(0, groups, abreast):
        for step in range(steps):
            perform(program, first, min(first + abreast, groups), step, start + step)
