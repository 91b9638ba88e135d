"""The linear steps between formulas: copies, sums over the patches, and operators."""

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.instructions import DETAIL, ROWS, instruction_routine, integers_at, locate, of_group
from metasweep.kernels.lanes import Array, aligned, filled, to_lanes, to_runs
from metasweep.kernels.vector import Rows, Vector, at, call, fma, if_greater, larger, load, smaller, splat, store
from metasweep.space.operator import Operator


@helper
def copy(source: Rows, target: Rows, rows: int) -> None:
    """From the end, so that rows can move up within one array."""
    for row in range(rows - 1, -1, -1):
        store(target, row, load(source, row))


@helper
def dot(a: Rows, b: Rows, rows: int) -> Vector:
    first = second = third = fourth = splat(0.0)
    whole = rows - rows % 4
    for row in range(0, whole, 4):
        first = fma(load(a, row), load(b, row), first)
        second = fma(load(a, row + 1), load(b, row + 1), second)
        third = fma(load(a, row + 2), load(b, row + 2), third)
        fourth = fma(load(a, row + 3), load(b, row + 3), fourth)
    for row in range(whole, rows):
        first = fma(load(a, row), load(b, row), first)
    return (first + second) + (third + fourth)


def copying(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    source, target, rows = locate(own, 0, step, generation), locate(own, 1, step, generation), own[ROWS]
    for group in range(first, stop):
        copy(of_group(source, group), of_group(target, group), rows)


def weighing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    source, weights, target = locate(own, 0, step, generation), locate(own, 1, 0, 0), locate(own, 2, step, generation)
    for group in range(first, stop):
        store(of_group(target, group), 0, dot(of_group(source, group), of_group(weights, group), own[ROWS]))


def summing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """In the order in which the total is summed."""
    source, target, rows = locate(own, 0, step, generation), locate(own, 1, step, generation), own[ROWS]
    for group in range(first, stop):
        values, even, odd = of_group(source, group), splat(0.0), splat(0.0)
        for row in range(0, rows - 1, 2):
            even, odd = even + load(values, row), odd + load(values, row + 1)
        if rows % 2:
            even = even + load(values, rows - 1)
        store(of_group(target, group), 0, even + odd)


SIGN = DETAIL


def picking(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """The first operand in the patch where the second is greatest, or least; NaN if that is undefined anywhere."""
    source, by, target = (
        locate(own, 0, step, generation),
        locate(own, 1, step, generation),
        locate(own, 2, step, generation),
    )
    for group in range(first, stop):
        values, keys, sign = of_group(source, group), of_group(by, group), float(own[SIGN])
        picked, extreme, undefined = load(values, 0), load(keys, 0) * sign, splat(0.0)
        for row in range(own[ROWS]):
            key = load(keys, row) * sign
            picked, extreme = if_greater(key, extreme, load(values, row), picked), larger(key, extreme)
            undefined = undefined + smaller(splat(0.0), larger(splat(0.0), key))
        store(of_group(target, group), 0, picked + undefined)


OPERATOR, LAYOUT = DETAIL, DETAIL + 1


def operating_routine(timed: bool) -> int:
    """Its operands are those of an operator, after the layout."""

    def operating(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        layout, shared, weights = integers_at(own[LAYOUT]), of_group(locate(own, 0, 0, 0), 0), locate(own, 1, 0, 0)
        source, target, work = locate(own, 2, step, generation), locate(own, 3, step, generation), locate(own, 4, 0, 0)
        for group in range(first, stop):
            rows = of_group(weights, group), of_group(source, group), of_group(target, group), of_group(work, group)
            if timed:
                call(own[OPERATOR], (layout, shared, rows[0], rows[1], rows[2], rows[3], generation))
            else:
                call(own[OPERATOR], (layout, shared, rows[0], rows[1], rows[2], rows[3]))

    return instruction_routine(operating, timed)


@kernel
def apply_operator(
    address: int, layout: Array, shared: Array, weights: Array, source: Array, target: Array, work: Array
) -> None:
    """One operator alone, on every group."""
    for group in range(len(source)):
        own = at(weights[group], 0)
        call(address, (at(layout, 0), at(shared, 0), own, at(source[group], 0), at(target[group], 0), at(work, 0)))


def applied(operator: Operator, values: Array) -> Array:
    """To values shaped (runs, patches)."""
    source, work = to_lanes(values), filled(1, operator.work_rows)
    target = aligned(*source.shape)
    apply_operator(operator.address, operator.layout, operator.shared, to_lanes(operator.weights), source, target, work)
    return to_runs(target, len(values))
