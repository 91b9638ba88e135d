"""Formulas compiled into one routine, which works on each patch alone."""

import ast
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from metasweep.formulas.arithmetic import Arithmetic
from metasweep.formulas.calculus import Calculus
from metasweep.formulas.elementwise import Elementwise
from metasweep.formulas.trees import TIME, all_parts
from metasweep.kernels import instructions as fields
from metasweep.kernels.instructions import instruction_routine
from metasweep.kernels.pack import FLOATS, Pack
from metasweep.kernels.target import AVX2_ALONE, AVX512
from metasweep.kernels.vector import Rows, intrinsic

# Patches in flight together. A power is a long chain of dependent steps, and one patch would leave the CPU idle.
BLOCK = 5 if AVX512 or AVX2_ALONE else 2
# The same for groups of runs, where each has one patch.
ABREAST = 4 if AVX512 else 2
# Larger formulas have independent work enough, and would only take longer to compile.
_SMALL = 120

# For each of the formulas' operands: the instruction's operand that holds it, and its row there.
Within = tuple[tuple[int, int], ...]


def is_small(work: Elementwise) -> bool:
    return sum(1 for _ in all_parts(list(work.values), dict(work.terms))) + sum(map(len, work.slopes)) <= _SMALL


def _results(work: Elementwise, values: dict[str, Pack], time: Pack) -> list[Pack]:
    arithmetic = Arithmetic(time.like(0.0), values | {TIME: time}, dict(work.terms))
    results, calculus = [arithmetic.value(tree) for tree in work.values], Calculus(arithmetic)
    for tree, names in zip(work.values, work.slopes, strict=False):
        results += calculus.slopes(tree, names)
    return results


class _Place(NamedTuple):
    """An operand in the routine that is being written."""

    builder: ir.IRBuilder
    address: ir.Value
    per_group: ir.Value
    row: int = 0

    def of(self, group: ir.Value) -> ir.Value:
        address = self.builder.add(self.address, self.builder.mul(group, self.per_group))
        return self.builder.gep(self.builder.inttoptr(address, FLOATS.as_pointer()), [group.type(self.row)])


class _Writer:
    def __init__(self, builder: ir.IRBuilder, work: Elementwise, within: Within, arguments: list[ir.Value]) -> None:
        self._builder, self._work = builder, work
        self._own, self._first, self._stop, step, generation = arguments
        self._number = self._first.type
        within = within or tuple((index, 0) for index in range(work.operands))
        operands = [self._place(index, step, generation) for index in range(max(within)[0] + 1)]
        places = [operands[index]._replace(row=row) for index, row in within]
        self._inputs = dict(zip(work.inputs, places, strict=False))
        self._outputs = places[len(work.inputs) :]
        self._time = Pack.splat(builder, builder.sitofp(generation, ir.DoubleType()))
        self._small = is_small(work)

    def _field(self, index: int) -> ir.Value:
        return self._builder.load(self._builder.gep(self._own, [self._number(index)]))

    def _place(self, index: int, step: ir.Value, generation: ir.Value) -> _Place:
        builder, first = self._builder, fields.OPERANDS + fields.OPERAND_LENGTH * index
        by_step = builder.mul(step, self._field(first + fields.PER_STEP))
        by_parity = builder.mul(builder.and_(generation, self._number(1)), self._field(first + fields.WHEN_ODD))
        address = builder.add(self._field(first + fields.ADDRESS), builder.add(by_step, by_parity))
        return _Place(builder, address, self._field(first + fields.PER_GROUP))

    def _body(self, values: dict[str, Pack], store: Callable[[_Place, Pack], None]) -> None:
        """Everything is read before anything is written, so an output may be an input."""
        results = _results(self._work, values, self._time)
        for place, result in zip(self._outputs, results, strict=True):
            store(place, result)

    def _loop(self, start: ir.Value, stop: ir.Value, step: int) -> Any:
        return cgutils.for_range_slice(self._builder, start, stop, self._number(step))

    def _stretches(self, start: ir.Value, whole: ir.Value, stop: ir.Value, block: int) -> list[tuple[Any, Any, int]]:
        return [(start, whole, block), (whole, stop, 1)] if self._small else [(start, stop, 1)]

    def over_patches(self) -> None:
        builder, zero, count = self._builder, self._number(0), self._field(fields.ROWS)
        whole = builder.sub(count, builder.srem(count, self._number(BLOCK)))
        with self._loop(self._first, self._stop, 1) as (group, _):
            fixed = {name: Pack.load(builder, self._inputs[name].of(group), zero) for name in self._work.uniform}
            for start, stop, rows in self._stretches(zero, whole, count, BLOCK):
                with self._loop(start, stop, rows) as (patch, _):
                    self._block(group, patch, rows, fixed)

    def _block(self, group: ir.Value, patch: ir.Value, rows: int, fixed: dict[str, Pack]) -> None:
        def store(place: _Place, result: Pack) -> None:
            Pack(self._builder, result.rows * (rows // len(result.rows))).store(place.of(group), patch)

        local = {name: place for name, place in self._inputs.items() if name not in fixed}
        self._body(
            fixed | {name: Pack.load(self._builder, own.of(group), patch, rows) for name, own in local.items()}, store
        )

    def over_groups(self) -> None:
        builder = self._builder
        spare = builder.srem(builder.sub(self._stop, self._first), self._number(ABREAST))
        for start, stop, rows in self._stretches(self._first, builder.sub(self._stop, spare), self._stop, ABREAST):
            with self._loop(start, stop, rows) as (first, _):
                self._abreast([builder.add(first, self._number(row)) for row in range(rows)])

    def _abreast(self, groups: list[ir.Value]) -> None:
        builder = self._builder

        def load(place: _Place) -> Pack:
            return Pack(builder, [builder.load(place.of(group), align=8) for group in groups])

        def store(place: _Place, result: Pack) -> None:
            for index, group in enumerate(groups):
                builder.store(result.rows[index % len(result.rows)], place.of(group), align=8)

        self._body({name: load(place) for name, place in self._inputs.items()}, store)


@intrinsic(prefer_literal=True)
def _compute(_: Any, text: Any, arguments: Any) -> Any:
    lone, within, *written = ast.literal_eval(text.literal_value)

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        writer = _Writer(builder, Elementwise(*written), within, cgutils.unpack_tuple(builder, values[1]))
        writer.over_groups() if lone else writer.over_patches()

    return types.void(text, arguments), emit


@lru_cache(maxsize=256)
def elementwise_routine(work: Elementwise, lone: bool, within: Within = ()) -> int:
    """The address of an instruction's routine. With `lone`, each run has a single row.

    Computing addresses would then be half of the work, so operands that are rows `within` one array share theirs.
    """
    # As text, since numba caches only what closes over plain values.
    text = repr((lone, within, *work))

    def formulas(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        _compute(text, (own, first, stop, step, generation))

    return instruction_routine(formulas, text)


@intrinsic(prefer_literal=True)
def compute_in_place(_: Any, text: Any, memory: Any, generation: Any) -> Any:
    """For a routine that has all its operands in one array.

    The text gives each group's first row, and the stages: each its operands' rows, and its `Elementwise`.
    """
    starts, stages = ast.literal_eval(text.literal_value)

    def emit(_: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        vectors, number = builder.bitcast(values[1], FLOATS.as_pointer()), values[2].type
        time = Pack.splat(builder, builder.sitofp(values[2], ir.DoubleType()))
        for rows, written in stages:
            work = Elementwise(*written)
            places = [[builder.gep(vectors, [number(start + row)]) for start in starts] for row in rows]
            inputs = (Pack(builder, [builder.load(own, align=8) for own in each]) for each in places)
            results = _results(work, dict(zip(work.inputs, inputs, strict=False)), time)
            for each, result in zip(places[len(work.inputs) :], results, strict=True):
                for index, own in enumerate(each):
                    builder.store(result.rows[index % len(result.rows)], own, align=8)

    return types.void(text, memory, generation), emit
