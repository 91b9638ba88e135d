"""Arithmetic on vectors that writes LLVM instructions, one for each operation as written.

Nothing is left for a compiler to fuse or reorder, which is what keeps the bits the same on every CPU.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from metasweep.kernels.target import AVX2_ALONE, AVX512, LANES

FLOATS = ir.VectorType(ir.DoubleType(), LANES)
WORDS = ir.VectorType(ir.IntType(64), LANES)
INT32 = ir.IntType(32)
_MOST_IN_STEP = 10


class Pack:
    """A few vectors of floats, 64-bit words or truth values.

    An operation goes through all the rows in turn, so the CPU always has independent work to overlap.
    A single row, or a Python number, is repeated to match.
    """

    def __init__(self, builder: ir.IRBuilder, rows: Sequence[ir.Value]) -> None:
        self.builder = builder
        self.rows = list(rows)

    @classmethod
    def splat(cls, builder: ir.IRBuilder, scalar: ir.Value) -> "Pack":
        empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
        first = builder.insert_element(empty, scalar, INT32(0))
        return cls(builder, [builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, LANES), None))])

    @classmethod
    def load(cls, builder: ir.IRBuilder, pointer: ir.Value, row: ir.Value, rows: int = 1) -> "Pack":
        return cls(builder, [builder.load(at, align=8) for at in _addresses(builder, pointer, row, rows)])

    def store(self, pointer: ir.Value, row: ir.Value) -> None:
        # The fence costs nothing. It keeps LLVM from making a masked store of a choice, which is slow on AMD's AVX2.
        rows = self._intrinsic("arithmetic.fence").rows if AVX2_ALONE and self.rows[0].type == FLOATS else self.rows
        for value, at in zip(rows, _addresses(self.builder, pointer, row, len(rows)), strict=True):
            self.builder.store(value, at, align=8)

    def like(self, value: "Operand") -> "Pack":
        """`value` as a pack: a Python float gives floats, a Python int gives words."""
        if isinstance(value, Pack):
            return value
        return Pack(self.builder, [ir.Constant(WORDS if isinstance(value, int) else FLOATS, [value] * LANES)])

    def map(self, emit: Callable[..., ir.Value], *others: "Operand") -> "Pack":
        packs = [self, *map(self.like, others)]
        count = max(len(pack.rows) for pack in packs)
        return Pack(self.builder, [emit(*(p.rows[i % len(p.rows)] for p in packs)) for i in range(count)])

    def _arithmetic(self, instruction: str, other: "Operand") -> "Pack":
        prefix = "f" if self.rows[0].type == FLOATS else ""
        return self.map(getattr(self.builder, prefix + instruction), other)

    def __add__(self, other: "Operand") -> "Pack":
        return self._arithmetic("add", other)

    def __sub__(self, other: "Operand") -> "Pack":
        return self._arithmetic("sub", other)

    def __mul__(self, other: "Operand") -> "Pack":
        return self._arithmetic("mul", other)

    def __truediv__(self, other: "Operand") -> "Pack":
        return self._arithmetic("div", other)

    def __neg__(self) -> "Pack":
        return self.map(self.builder.fneg)

    def __abs__(self) -> "Pack":
        return self._intrinsic("fabs")

    def __and__(self, other: "Operand") -> "Pack":
        return self.map(self.builder.and_, other)

    def __or__(self, other: "Operand") -> "Pack":
        return self.map(self.builder.or_, other)

    def __xor__(self, other: "Operand") -> "Pack":
        return self.map(self.builder.xor, other)

    def __invert__(self) -> "Pack":
        return self.map(self.builder.not_)

    def __lshift__(self, places: int) -> "Pack":
        return self.map(self.builder.shl, places)

    def __rshift__(self, places: int) -> "Pack":
        return self.map(self.builder.lshr, places)

    def __lt__(self, other: "Operand") -> "Pack":
        return self.compare("<", other)

    def __gt__(self, other: "Operand") -> "Pack":
        return self.compare(">", other)

    def compare(self, relation: str, other: "Operand") -> "Pack":
        """False wherever either is NaN, also for !=."""
        return self.map(lambda a, b: self.builder.fcmp_ordered(relation, a, b), other)

    def equals(self, other: "Operand") -> "Pack":
        return self.compare("==", other)

    def choose(self, then: "Operand", otherwise: "Operand") -> "Pack":
        return self.map(self.builder.select, then, otherwise)

    def any(self) -> ir.Value:
        lanes = self.builder.bitcast(reduce(self.builder.or_, self.rows), ir.IntType(LANES))
        return self.builder.icmp_unsigned("!=", lanes, lanes.type(0))

    def rarely(self, careful: Callable[[], "Pack"], quick: "Pack") -> "Pack":
        """`careful()` if any lane is true, else `quick`. Both must give the same bits in the lanes that are false."""
        usual = self.builder.block
        with self.builder.if_then(self.any(), likely=False):
            mended, rare = careful(), self.builder.block

        def join(a: ir.Value, b: ir.Value) -> ir.Value:
            phi = self.builder.phi(a.type)
            phi.add_incoming(a, usual)
            phi.add_incoming(b, rare)
            return phi

        return quick.map(join, mended)

    def out_of_line(self, function: Callable[..., "Pack"], *others: "Pack") -> "Pack":
        """A call for each row. A rare case then takes no registers from the usual one, and is compiled only once."""
        module, name = self.builder.module, f"rarely{function.__name__}"
        if (written := module.globals.get(name)) is None:
            written = ir.Function(module, ir.FunctionType(FLOATS, [FLOATS] * (1 + len(others))), name)
            written.linkage, builder = "internal", ir.IRBuilder(written.append_basic_block())
            for attribute in "noinline", "cold", "nounwind":
                written.attributes.add(attribute)
            builder.ret(function(*(Pack(builder, [own]) for own in written.args)).rows[0])
        return self.map(lambda *values: self.builder.call(written, values), *others)

    def in_step(self) -> "Pack":
        """No row may go on before all have come this far. It costs no instruction.

        To save AVX2's few registers, LLVM would finish one row after another, and the CPU would wait on each.
        """
        if not AVX2_ALONE or not 1 < (count := len(self.rows)) <= _MOST_IN_STEP:
            return self
        kind = ir.FunctionType(ir.LiteralStructType([FLOATS] * count), [FLOATS] * count)
        tied = self.builder.asm(kind, "", ",".join(["=x"] * count + list(map(str, range(count)))), self.rows, False)
        return Pack(self.builder, [self.builder.extract_value(tied, row) for row in range(count)])

    def bits(self) -> "Pack":
        return self.map(lambda value: self.builder.bitcast(value, WORDS))

    def floats(self) -> "Pack":
        return self.map(lambda value: self.builder.bitcast(value, FLOATS))

    def _intrinsic(self, name: str, *others: "Operand") -> "Pack":
        kind = ir.FunctionType(FLOATS, [FLOATS] * (1 + len(others)))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return self.map(lambda *values: self.builder.call(function, values), *others)

    def fma(self, factor: "Operand", addend: "Operand") -> "Pack":
        """self · factor + addend, rounded once."""
        return self._intrinsic("fma", factor, addend)

    def sqrt(self) -> "Pack":
        return self._intrinsic("sqrt")

    def floor(self) -> "Pack":
        return self._intrinsic("floor")

    def round(self) -> "Pack":
        """Halves go to the even number, as in R and NumPy."""
        return self._intrinsic("rint")

    def look_up(self, name: str, table: Sequence[float]) -> "Pack":
        """The entries of a 16-entry table at the low four bits of these words."""
        builder, module = self.builder, self.builder.module
        if AVX512:
            kind = ir.FunctionType(FLOATS, [FLOATS, WORDS, FLOATS])
            permute = cgutils.get_or_insert_function(module, kind, "llvm.x86.avx512.vpermi2var.pd.512")
            low, high = ir.Constant(FLOATS, list(table[:8])), ir.Constant(FLOATS, list(table[8:]))
            return self.map(lambda index: builder.call(permute, [low, index, high]))
        entries = ir.Constant(ir.ArrayType(ir.DoubleType(), 16), list(table))
        stored = module.globals.get(name) or cgutils.global_constant(module, name, entries)

        def gather(index: ir.Value) -> ir.Value:
            found = ir.Constant(FLOATS, ir.Undefined)
            for lane in map(INT32, range(LANES)):
                entry = builder.gep(stored, [INT32(0), builder.extract_element(index, lane)])
                found = builder.insert_element(found, builder.load(entry), lane)
            return found

        return (self & 15).map(gather)


Operand = Pack | float


def _addresses(builder: ir.IRBuilder, pointer: ir.Value, row: ir.Value, rows: int) -> list[Any]:
    first = builder.gep(builder.bitcast(pointer, FLOATS.as_pointer()), [row])
    return [builder.gep(first, [row.type(offset)]) for offset in range(rows)]
