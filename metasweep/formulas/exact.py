"""A formula in decimal arithmetic, whose exponents reach far beyond a float's."""

from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Underflow

from metasweep.formulas.parsing import Tree

# Offspring that are fewer than this were lost to underflow. More would be a difference that rounded to zero.
_TINY = Decimal("1e-200")

_METHODS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "negate": "minus", "pow": "power", "log": "ln"}


def underflows(tree: Tree, values: Mapping[str, float]) -> bool:
    """Whether the formula's value is not zero, but too small for the engine."""
    context = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])

    def value(part: Tree) -> Decimal:
        if isinstance(part, tuple):
            operation, *operands = part
            return Decimal(getattr(context, _METHODS.get(operation) or operation)(*map(value, operands)))
        return context.create_decimal_from_float(values[part] if isinstance(part, str) else part)

    result = value(tree)
    return result.is_finite() and result.copy_abs() < _TINY and bool(result or context.flags[Underflow])
