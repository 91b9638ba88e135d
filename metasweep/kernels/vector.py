"""The vector type inside numba: one run per lane, and memory addressed in rows of LANES floats."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from metasweep.kernels.pack import FLOATS, Operand, Pack
from metasweep.kernels.target import LANES

# Inside compiled code: a vector or a block of them, and a pointer or a contiguous array.
Vector = Any
Rows = Any

# Untyped, since callers leave out the first argument, which numba supplies.
intrinsic: Any = extending.intrinsic

FLOAT_POINTER = types.CPointer(types.float64)
INDEX_POINTER = types.CPointer(types.int64)


class VectorType(types.Type):
    def __init__(self, rows: int) -> None:
        self.rows = rows
        super().__init__(f"Vector{rows}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.ArrayType(FLOATS, kind.rows))


def unwrap(builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Pack:
    if isinstance(kind, VectorType):
        return Pack(builder, [builder.extract_value(value, row) for row in range(kind.rows)])
    return Pack.splat(builder, value)


def wrap(pack: Pack, rows: int) -> ir.Value:
    block = ir.Constant(ir.ArrayType(FLOATS, rows), ir.Undefined)
    for row in range(rows):
        block = pack.builder.insert_value(block, pack.rows[row % len(pack.rows)], row)
    return block


def lift(function: Callable[..., Pack]) -> Any:
    """A function of packs as a numba function of vectors. Scalar arguments are repeated in every lane."""

    def typed(*kinds: Any) -> Any:
        rows = max(getattr(kind, "rows", 1) for kind in kinds)

        def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            packs = (unwrap(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
            return wrap(function(*packs), rows)

        return VectorType(rows)(*kinds), emit

    # numba reads the number of arguments from the signature.
    by_arity: list[Callable[..., Any]] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
        lambda _, a, b, c, d: typed(a, b, c, d),
    ]
    return intrinsic(by_arity[function.__code__.co_argcount - 1])


def _teach(python_operator: Any) -> None:
    """Written straight into its caller. An overload would be compiled as a function of its own, each time."""

    @extending.type_callable(python_operator)
    def _(_: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            rows = max(getattr(a, "rows", 0), getattr(b, "rows", 0))
            return VectorType(rows) if rows else None

        return typer

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        a, b = (unwrap(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return wrap(python_operator(a, b), signature.return_type.rows)

    for kinds in (VectorType, VectorType), (VectorType, types.float64), (types.float64, VectorType):
        extending.lower_builtin(python_operator, *kinds)(emit)


for _operator in operator.add, operator.sub, operator.mul, operator.truediv:
    _teach(_operator)


def _larger(a: Pack, b: Operand) -> Pack:
    return (a > b).choose(a, b)


splat = lift(lambda x: x)
fma = lift(lambda a, b, c: a.fma(b, c))
sqrt = lift(lambda x: x.sqrt())
absolute = lift(lambda x: abs(x))
# Both give their second argument if either is NaN.
larger = lift(_larger)
smaller = lift(lambda a, b: (a < b).choose(a, b))
if_greater = lift(lambda a, b, then, otherwise: (a > b).choose(then, otherwise))
# A block moved on by one row: the first row drops out and `row` comes last, or the reverse.
slide_up = lift(lambda block, row: Pack(block.builder, block.rows[1:] + row.rows))
slide_down = lift(lambda block, row: Pack(block.builder, row.rows + block.rows[:-1]))


@intrinsic
def all_greater(_: Any, a: Any, b: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        left, right = (unwrap(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return builder.not_((~(left > right)).any())

    return types.boolean(a, b), emit


@intrinsic
def all_within(_: Any, x: Any, low: Any, high: Any) -> Any:
    """Above `low` and at most `high`, with one branch."""

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        own, above, below = (unwrap(builder, kind, value) for kind, value in zip(signature.args, values, strict=True))
        return builder.not_((~((own > above) & own.compare("<=", below))).any())

    return types.boolean(x, low, high), emit


def _pointer(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> ir.Value:
    if isinstance(kind, types.Array):
        assert kind.layout == "C", "vector rows must be contiguous"
        return context.make_array(kind)(context, builder, value).data
    return value


@intrinsic
def at(_: Any, memory: Any, row: Any) -> Any:
    """A pointer to a row of an array, or to a row further on from a pointer."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        start = _pointer(context, builder, signature.args[0], values[0])
        return builder.gep(start, [builder.mul(values[1], values[1].type(LANES))])

    return types.CPointer(memory.dtype)(memory, types.intp), emit


@intrinsic
def lane_of(_: Any, memory: Any, lane: Any) -> Any:
    """A pointer whose rows start with this lane."""
    return FLOAT_POINTER(FLOAT_POINTER, types.intp), lambda _, builder, __, own: builder.gep(own[0], [own[1]])


def loader(rows: int) -> Any:
    """A numba function that loads this many rows as one block."""

    @intrinsic
    def load_rows(_: Any, memory: Any, row: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            start = _pointer(context, builder, signature.args[0], values[0])
            return wrap(Pack.load(builder, start, values[1], rows), rows)

        return VectorType(rows)(memory, types.intp), emit

    return load_rows


def spaced_loader(rows: int) -> Any:
    """A numba function that loads this many rows as one block, each `stride` rows after the last."""

    @intrinsic
    def load_spaced(_: Any, memory: Any, stride: Any) -> Any:
        def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            places = (builder.mul(values[1], values[1].type(row)) for row in range(rows))
            return wrap(Pack(builder, [Pack.load(builder, values[0], own).rows[0] for own in places]), rows)

        return VectorType(rows)(FLOAT_POINTER, types.intp), emit

    return load_spaced


def zeros(rows: int) -> Any:
    """A numba function that gives a block of zeros."""

    @intrinsic
    def zero_rows(_: Any) -> Any:
        return VectorType(rows)(), lambda *_: ir.Constant(ir.ArrayType(FLOATS, rows), None)

    return zero_rows


load = loader(1)


@intrinsic
def store(_: Any, memory: Any, row: Any, block: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        start = _pointer(context, builder, signature.args[0], values[0])
        unwrap(builder, signature.args[2], values[2]).store(start, values[1])

    return types.void(memory, types.intp, block), emit


@intrinsic
def scatter(_: Any, memory: Any, stride: Any, block: Any, most: Any) -> Any:
    """Store at most `most` rows of a block, `stride` rows apart."""

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        start, step, rows, count = values
        for index, row in enumerate(unwrap(builder, signature.args[2], rows).rows):
            with builder.if_then(builder.icmp_signed(">", count, count.type(index)), likely=True):
                Pack(builder, [row]).store(start, builder.mul(step, step.type(index)))

    return types.void(FLOAT_POINTER, types.intp, block, types.intp), emit


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call a separately compiled routine. Passing its address keeps the caller cacheable and compiled once."""

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in unpacked])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.void(types.intp, arguments), emit


@intrinsic(prefer_literal=True)
def local_rows(_: Any, count: Any) -> Any:
    """A fixed number of rows on the stack. Those that are addressed only by constants can live in registers."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        rows = cgutils.alloca_once(builder, ir.ArrayType(FLOATS, count.literal_value))
        return builder.bitcast(rows, context.get_value_type(FLOAT_POINTER))

    return FLOAT_POINTER(count), emit
