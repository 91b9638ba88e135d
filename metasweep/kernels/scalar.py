"""Functions of single floats for compiled code, with the bits that they have in a vector."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from metasweep.kernels import elementary
from metasweep.kernels.pack import INT32, Pack
from metasweep.kernels.vector import intrinsic


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, rounded once."""

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), emit


def one_lane(function: Callable[[Pack], Pack]) -> Any:
    """A function of one pack as a numba function of one float."""

    @intrinsic
    def first_lane(_: Any, x: Any) -> Any:
        def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            return builder.extract_element(function(Pack.splat(builder, values[0])).rows[0], INT32(0))

        return types.float64(types.float64), emit

    return first_lane


def series(coefficients: tuple[float, ...]) -> Any:
    """A numba function that evaluates this polynomial, whose lowest power comes first."""
    return one_lane(lambda x: elementary.polynomial(x, coefficients))


# A float, where numba's `math.floor` gives an integer that overflows.
floor = one_lane(Pack.floor)
exp = one_lane(elementary.exp)
log = one_lane(elementary.log)
log1p = one_lane(elementary.log1p)
sine = one_lane(elementary.sine)
