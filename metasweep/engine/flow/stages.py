"""The weighted sums of a Runge–Kutta step, written out so that only the weights that are not zero cost anything."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from metasweep.engine.flow import control as c
from metasweep.engine.flow.tableau import NODES, STAGES, Weights
from metasweep.kernels.instructions import DETAIL, ROWS, rows_at
from metasweep.kernels.masks import where
from metasweep.kernels.pack import Pack
from metasweep.kernels.vector import FLOAT_POINTER, Rows, VectorType, fma, intrinsic, load, store, wrap

STAGE = DETAIL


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


@intrinsic
def _combine(_: Any, stage: Any, length: Any, state: Any, rates: Any, target: Any, rows: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        stage, length, state, rates, target, rows = values
        step, done = Pack.load(builder, length, rows.type(c.TRYING)), builder.append_basic_block()
        choice = builder.switch(stage, done)
        for number, weights in enumerate(STAGES):
            choice.add_case(stage.type(number), block := builder.append_basic_block())
            builder.position_at_end(block)
            with cgutils.for_range(builder, rows) as loop:
                row = loop.index
                step.fma(_weighted(builder, weights, rates, row, rows), Pack.load(builder, state, row)).store(
                    target, row
                )
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(types.intp, *[FLOAT_POINTER] * 4, types.intp), emit


def combining(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """A stage's state and time. Its last operands are the step's own control, state, rates and target."""
    stage = own[STAGE]
    node = NODES[stage]
    for group in range(first, stop):
        plan, state = rows_at(own, 2, group), rows_at(own, 3, group)
        _combine(stage, plan, state, rows_at(own, 4, group), rows_at(own, 5, group), own[ROWS])
        now, length = load(plan, c.NOW), load(plan, c.TRYING)
        time = where(length, load(plan, c.TARGET), now) if node == 1 else fma(length, node, now)
        store(rows_at(own, c.CONTROL, group), c.CLOCK, time)
