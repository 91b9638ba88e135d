"""A growth formula compiled into a loop over patches."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from metasweep.formulas.calculus import Evaluation
from metasweep.formulas.parsing import VARIABLES, Formula, parse
from metasweep.kernels.cache import routine
from metasweep.kernels.pack import Pack
from metasweep.kernels.target import AVX512
from metasweep.kernels.vector import FLOAT_POINTER, Rows, intrinsic

# Patches in flight together. A power is a long chain of dependent steps, and one patch would leave the CPU idle.
BLOCK = 5 if AVX512 else 2

# Subnormal numbers are very slow. Adding this and taking it away turns offspring under 1e-250 into none, leaves
# those over 1e-217 as they are, and keeps the multipliers free.
_FLUSH = 2.0**-777


@intrinsic(prefer_literal=True)
def _over_patches(_: Any, text: Any, slopes: Any, patches: Any, pointers: Any) -> Any:
    formula, directions = parse(text.literal_value), VARIABLES if slopes.literal_value else ()

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        count = values[2]
        n, crowding, constants, offspring, derivatives = cgutils.unpack_tuple(builder, values[3])
        fixed = {name: Pack.load(builder, constants, count.type(row)) for row, name in enumerate(formula.constants)}
        whole = builder.sub(count, builder.srem(count, count.type(BLOCK)))
        for start, stop, rows in (count.type(0), whole, BLOCK), (whole, count, 1):
            with cgutils.for_range_slice(builder, start, stop, count.type(rows)) as (patch, _):
                own = Pack.load(builder, n, patch, rows)
                law = Evaluation({"n": own, "crowding": Pack.load(builder, crowding, patch, rows), **fixed})
                value = law.value(formula.tree)
                results = [(offspring, patch, (value + _FLUSH) - _FLUSH)]
                for index, slope in enumerate(law.slopes(formula.tree, directions)):
                    row = builder.add(patch, builder.mul(count, count.type(index)))
                    results.append((derivatives, row, slope))
                for pointer, row, result in results:
                    # A formula without n has one row to repeat.
                    own.map(lambda _, value: value, result).store(pointer, row)

    return types.void(text, slopes, types.intp, pointers), emit


def offspring_routine(formula: Formula, slopes: bool) -> int:
    """The address of a routine that fills `offspring`, and with `slopes` the derivatives by n, then by crowding."""
    text = formula.text

    def grow(patches: int, n: Rows, crowding: Rows, constants: Rows, offspring: Rows, derivatives: Rows) -> None:
        _over_patches(text, slopes, patches, (n, crowding, constants, offspring, derivatives))

    return routine(grow, (types.intp, *[FLOAT_POINTER] * 5), (text, slopes))
