"""Many generations of a small system in one routine, which keeps its state in registers.

For one patch, going from instruction to instruction costs more than the formulas do. A sprint does the same arithmetic,
for as long as nothing happens that needs noting: a trough, an overflow, or a tangent vector that vanishes. If something
did, its work is dropped, and the instructions do those generations. So the bits never depend on it.
"""

import math
from functools import lru_cache

from metasweep.engine.assembling import Assembler
from metasweep.engine.links import copy, dot
from metasweep.engine.rest import survey
from metasweep.engine.tangents import is_ordinary, to_unit_length
from metasweep.formulas.compiling import compute_in_place, is_small
from metasweep.formulas.staging import Compute, Slot, Stages
from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.instructions import (
    Instruction,
    Operand,
    instruction,
    instruction_routine,
    locate,
    of_group,
    perform,
)
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, Vector, all_greater, at, fma, larger, load, local_rows, smaller, splat, store
from metasweep.measures.troughs import PEAK, line_under

_MOST_VARIABLES = 8

# The instruction's operands.
_CONSTANTS, _STATES, _VECTORS, _TOTALS, _LENGTHS, _TROUGHS, _LINES, _DONE, _RECORD = range(9)
# A group's local rows: the least and most of its size, and of its vector's squared length; then the state.
_SIZES, _SQUARES, _STATE = 0, 2, 4


def can_sprint(stages: Stages, variables: int) -> bool:
    """Whether a generation is nothing but small formulas in one patch's variables and constants."""
    return variables <= _MOST_VARIABLES and all(
        isinstance(stage, Compute)
        and stage.uniform
        and is_small(stage.work)
        and all(slot.kind in ("constant", "state", "next", "slope") for slot in stage.operands)
        for stage in stages.values + stages.carry
    )


def sprinting_abreast(variables: int, groups: int) -> int:
    """Groups that take turns. Each step waits for the one before, and one variable has little else to overlap."""
    return 8 if variables == 1 and groups > 4 else 4


@helper
def _widen(extremes: Rows, value: Vector) -> None:
    """The least stays NaN once a value has not been finite."""
    store(extremes, 0, fma(value, 0.0, smaller(value, load(extremes, 0))))
    store(extremes, 1, larger(value, load(extremes, 1)))


@helper
def _is_calm(local: Rows, line: Rows, with_vector: bool) -> bool:
    least, peak = load(local, _SIZES), load(local, _SIZES + 1)
    calm = all_greater(least, larger(line_under(peak), load(line, 0)))
    return calm and (not with_vector or (is_ordinary(load(local, _SQUARES)) and is_ordinary(load(local, _SQUARES + 1))))


@lru_cache(maxsize=256)
def _sprinting_routine(
    text: str, rows: int, constants: int, width: int, abreast: int, with_vector: bool, recorded: bool
) -> int:
    vector, fixed, room = _STATE + rows, _STATE + 2 * rows, abreast * width

    def sprinting(own: Rows, first: int, stop: int, last: int, start: int) -> None:
        """From step 1 of the interval that begins at `start`, up to the step `last`. Spare groups repeat the last."""
        locals_, totals, lengths = local_rows(room), locate(own, _TOTALS, 0, 0), locate(own, _LENGTHS, 0, 0)
        for each in range(abreast):
            group, local = min(first + each, stop - 1), at(locals_, each * width)
            copy(of_group(locate(own, _CONSTANTS, 0, 0), group), at(local, fixed), constants)
            copy(of_group(locate(own, _STATES, 0, start + 1), group), at(local, _STATE), rows)
            if with_vector:
                copy(of_group(locate(own, _VECTORS, 0, 0), group), at(local, vector), rows)
            store(local, _SIZES, splat(math.inf))
            store(local, _SIZES + 1, load(of_group(locate(own, _TROUGHS, 0, 0), group), PEAK))
            store(local, _SQUARES, splat(1.0))
            store(local, _SQUARES + 1, splat(1.0))

        for step in range(1, last):
            compute_in_place(text, locals_, start + step)
            for each in range(abreast):
                group, local = min(first + each, stop - 1), at(locals_, each * width)
                total, size, _ = survey(at(local, _STATE), at(local, _STATE), rows, False)
                store(of_group(totals, group), step, total)
                _widen(at(local, _SIZES), size)
                if recorded:
                    copy(at(local, _STATE), of_group(locate(own, _RECORD, step, 0), group), rows)
                if with_vector:
                    square = dot(at(local, vector), at(local, vector), rows)
                    store(of_group(lengths, group), step, to_unit_length(at(local, vector), rows, square))
                    _widen(at(local, _SQUARES), square)

        for each in range(abreast):
            group, local = min(first + each, stop - 1), at(locals_, each * width)
            line = of_group(locate(own, _LINES, 0, 0), group)
            if _is_calm(local, line, with_vector):
                copy(at(local, _STATE), of_group(locate(own, _STATES, 0, start + last), group), rows)
                if with_vector:
                    copy(at(local, vector), of_group(locate(own, _VECTORS, 0, 0), group), rows)
                store(of_group(locate(own, _TROUGHS, 0, 0), group), PEAK, load(local, _SIZES + 1))
                store(line, 0, line_under(load(local, _SIZES + 1)))
                store(of_group(locate(own, _DONE, 0, 0), group), 0, splat(1.0))

    return instruction_routine(sprinting, (text, rows, constants, width, with_vector, recorded))


def sprint(assembler: Assembler, stages: Stages, operands: list[Operand], abreast: int, recorded: bool) -> Instruction:
    """The operands are those from `_STATES` on. Every generation's state may be `recorded`."""
    computes = [own for own in stages.values + stages.carry if isinstance(own, Compute)]
    names = tuple(dict.fromkeys(slot.key for own in computes for slot in own.operands if slot.kind == "constant"))
    rows = assembler.dynamics.dimension
    slopes = _STATE + 2 * rows + len(names)

    def row_of(slot: Slot) -> int:
        """Formulas read before they write, so the next state takes the place of this one."""
        if slot.kind == "constant":
            return _STATE + 2 * rows + names.index(slot.key)
        return int(slot.key + (slopes if slot.kind == "slope" else _STATE + rows * slot.tangent))

    width = slopes + stages.slopes
    written = [(tuple(map(row_of, own.operands)), tuple(own.work)) for own in computes]
    text = repr((tuple(range(0, abreast * width, width)), written))
    routine = _sprinting_routine(text, rows, len(names), width, abreast, bool(stages.carry), recorded)
    return instruction(routine, rows, [assembler.constants(names), *operands])


@kernel
def advance_sprinting(
    sprinting: Array, program: Array, lines: Array, done: Array, abreast: int, start: int, steps: int
) -> None:
    """The first and the last step go by the `program`, which tells who is up, and brings the troughs up to date."""
    for first in range(0, len(done), abreast):
        stop = min(first + abreast, len(done))
        perform(program, first, stop, 0, start)
        any_up = False
        for group in range(first, stop):
            done[group, 0, 0] = 0.0
            any_up |= all_greater(math.inf, load(lines[group], 0))
        if any_up:
            perform(sprinting, first, stop, steps - 1, start)
        group = first
        while group < stop:
            end = group
            while end < stop and not done[end, 0, 0]:
                end += 1
            for step in range(1, steps - 1 if end > group else 0):
                perform(program, group, end, step, start + step)
            group = end + 1
        perform(program, first, stop, steps - 1, start + steps - 1)
