"""The weighted sums of a Runge–Kutta step, written out so that only the weights that are not zero cost anything."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from metasweep.engine.flow import control as c
from metasweep.engine.flow.tableau import NODES, STAGES, Weights
from metasweep.engine.memory import unrolled
from metasweep.kernels.instructions import (
    ADDRESS,
    DETAIL,
    OPERAND_LENGTH,
    OPERANDS,
    PER_GROUP,
    ROWS,
    instruction_routine,
)
from metasweep.kernels.pack import FLOATS, Pack
from metasweep.kernels.vector import FLOAT_POINTER, Rows, VectorType, intrinsic, wrap

STAGE = DETAIL
_WHOLE = ir.IntType(64)


def _weighted(builder: ir.IRBuilder, weights: Weights, rates: ir.Value, row: ir.Value, rows: ir.Value) -> Pack:
    """The latest stage comes last, since the others need not wait for it."""
    total = None
    for stage, weight in weights.items():
        rate = Pack.load(builder, rates, builder.add(row, builder.mul(rows, rows.type(stage))))
        total = rate * weight if total is None else rate.fma(weight, total)
    return total or Pack(builder, []).like(0.0)


def weighted_sum(weights: Weights) -> Any:
    """A numba function of the rates, a row, and the rows from one stage's rates to the next."""

    @intrinsic
    def add_up(_: Any, rates: Any, row: Any, rows: Any) -> Any:
        def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            return wrap(_weighted(builder, weights, *values), 1)

        return VectorType(1)(FLOAT_POINTER, types.intp, types.intp), emit

    return add_up


def _operand(builder: ir.IRBuilder, own: ir.Value, index: int) -> Callable[[ir.Value], ir.Value]:
    first = OPERANDS + OPERAND_LENGTH * index
    address, stride = (builder.load(builder.gep(own, [_WHOLE(first + field)])) for field in (ADDRESS, PER_GROUP))
    return lambda group: builder.inttoptr(builder.add(address, builder.mul(group, stride)), FLOATS.as_pointer())


@intrinsic(prefer_literal=True)
def _combine(_: Any, fixed: Any, own: Any, first: Any, stop: Any) -> Any:
    """Each stage has a loop over the groups of its own, in which its weights stay in registers."""

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        _, own, first, stop = values
        operands = [_operand(builder, own, index) for index in (c.CONTROL, *range(2, 6))]
        rows = _WHOLE(fixed.literal_value) if fixed.literal_value else builder.load(builder.gep(own, [_WHOLE(ROWS)]))
        choice = builder.switch(builder.load(builder.gep(own, [_WHOLE(STAGE)])), done := builder.append_basic_block())
        for number, (weights, node) in enumerate(zip(STAGES, NODES, strict=True)):
            choice.add_case(_WHOLE(number), block := builder.append_basic_block())
            builder.position_at_end(block)
            with cgutils.for_range_slice(builder, first, stop, _WHOLE(1)) as (group, _):
                control, plan, state, rates, target = (place(group) for place in operands)
                now, end, length = (Pack.load(builder, plan, _WHOLE(row)) for row in (c.NOW, c.TARGET, c.TRYING))
                time = (length > 0.0).choose(end, now) if node == 1 else length.fma(node, now)
                time.store(control, _WHOLE(c.CLOCK))
                with cgutils.for_range(builder, rows) as loop:
                    change = _weighted(builder, weights, rates, loop.index, rows)
                    length.fma(change, Pack.load(builder, state, loop.index)).store(target, loop.index)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(fixed, own, types.intp, types.intp), emit


def combining_routine(rows: int) -> int:
    fixed = unrolled(rows)

    def combining(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        """A stage's state and time. Its last operands are the step's own control, state, rates and target."""
        _combine(fixed, own, first, stop)

    return instruction_routine(combining, fixed)
