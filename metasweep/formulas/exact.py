"""A formula in decimal arithmetic, whose exponents reach far beyond a float's."""

import math
import operator
from collections.abc import Callable, Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Underflow
from typing import Any

from metasweep.formulas.trees import Tree, needed

# Offspring that are fewer than this were lost to underflow. More would be a difference that rounded to zero.
_TINY = Decimal("1e-200")

_METHODS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "negate": "minus", "pow": "power", "log": "ln"}
_METHODS |= {"flush": "plus", "round": "to_integral_value"} | {
    name: name for name in ("exp", "sqrt", "abs", "min", "max")
}
# None of these makes a small number smaller by much, so floats will do.
_PLAIN: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tanh", "expm1", "log1p", "floor")},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne},
    **{"mod": operator.mod, "not": operator.not_, "and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b)},
}


def underflows(tree: Tree, terms: Mapping[str, Tree], values: Mapping[str, float]) -> bool:
    """Whether the formula's value is not zero, but too small for the engine."""
    context = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    known = {name: context.create_decimal_from_float(own) for name, own in values.items()}

    def value(part: Tree) -> Decimal:
        if not isinstance(part, tuple):
            return known[part] if isinstance(part, str) else context.create_decimal_from_float(part)
        operation, *operands = part
        if operation == "if":
            return value(operands[1 if value(operands[0]) else 2])
        if operation in _METHODS:
            return Decimal(getattr(context, _METHODS[operation])(*map(value, operands)))
        try:
            return Decimal(float(_PLAIN[operation](*(float(value(own)) for own in operands))))
        except (ArithmeticError, ValueError):
            return Decimal("NaN")

    for name, term in needed([tree], terms).items():
        known[name] = value(term)
    result = value(tree)
    return result.is_finite() and result.copy_abs() < _TINY and bool(result or context.flags[Underflow])
