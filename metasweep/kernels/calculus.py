"""A formula's value on packs, and its exact derivatives by the chain rule."""

from collections.abc import Mapping

from metasweep.kernels import elementary
from metasweep.kernels.formula import Tree
from metasweep.kernels.pack import Pack

# Stands in for zero where a derivative is infinite, so that n · f′(n) is still 0 in an empty patch.
_NEARLY_ZERO = 1e-300


class Evaluation:
    """Writes each distinct part of a formula once. Asking for derivatives does not change a value's bits."""

    def __init__(self, values: Mapping[str, Pack]) -> None:
        self._known: dict[Tree, Pack] = dict(values.items())
        self._any = next(iter(values.values()))

    def value(self, tree: Tree) -> Pack:
        if isinstance(tree, float):
            return self._any.like(tree)
        if tree not in self._known:
            self._known[tree] = self._evaluate(tree)
        return self._known[tree]

    def _evaluate(self, tree: Tree) -> Pack:
        value = self.value
        match tree:
            case ("+", ("*", a, b), c) | ("+", c, ("*", a, b)):
                return value(a).fma(value(b), value(c))
            case ("+", a, b):
                return value(a) + value(b)
            case ("-", a, b):
                return value(a) - value(b)
            case ("*", a, b):
                return value(a) * value(b)
            case ("/", a, b):
                return value(a) / value(b)
            case ("negate", a):
                return -value(a)
            case ("pow", a, 2.0):
                return value(a) * value(a)
            case ("pow", a, b):
                return elementary.power(value(a), value(b))
            case ("exp", a):
                return elementary.exp(value(a))
            case ("log", a):
                return elementary.log(value(a))
            case ("sqrt", a):
                return value(a).sqrt()
            case ("abs", a):
                return abs(value(a))
            case ("min" | "max" as pick, a, b):
                return self._first_wins(pick, a, b).choose(value(a), value(b))
        raise AssertionError(tree)

    def _first_wins(self, pick: str, a: Tree, b: Tree) -> Pack:
        first, second = self.value(a), self.value(b)
        # NaN wins, so that an invalid value ends the run instead of being hidden.
        return (first < second if pick == "min" else first > second) | ~first.equals(first)

    def slope(self, tree: Tree, name: str) -> Pack:
        return self._slope(tree, name) or self._any.like(0.0)

    def _slope(self, tree: Tree, name: str) -> Pack | None:
        """None where the derivative is zero whatever the values."""
        if not isinstance(tree, tuple):
            return self._any.like(1.0) if tree == name else None
        operation, *operands = tree
        slopes = [self._slope(operand, name) for operand in operands]
        if not any(slopes):
            return None
        if operation in ("min", "max"):
            first, second = (slope or self._any.like(0.0) for slope in slopes)
            # At a kink, the slope is that of a small rise, whichever way round the operands are written.
            rising = (first < second if operation == "min" else first > second).choose(first, second)
            tied = self.value(operands[0]).equals(self.value(operands[1]))
            return tied.choose(rising, self._first_wins(operation, *operands).choose(first, second))
        if operation == "abs" and slopes[0]:
            inner = self.value(operands[0])
            return inner.equals(0.0).choose(abs(slopes[0]), (inner < 0.0).choose(-slopes[0], slopes[0]))
        terms = [self._partial(tree, index) * slope for index, slope in enumerate(slopes) if slope]
        total = terms[0] + terms[1] if len(terms) == 2 else terms[0]
        return total / self.value(operands[1]) if operation == "/" else total

    def _partial(self, tree: tuple[Tree, ...], index: int) -> Pack:
        """By one operand. For a quotient, the common division by the denominator is left to the caller."""
        one = self._any.like(1.0)
        a, b = self.value(tree[1]), self.value(tree[-1])
        match tree[0], index:
            case ("+", _) | ("-", 0) | ("/", 0):
                return one
            case ("-", 1) | ("negate", _):
                return -one
            case "*", _:
                return a if index else b
            case "/", 1:
                return -self.value(tree)
            case "exp", _:
                return self.value(tree)
            case "log", _:
                return one / a
            case "sqrt", _:
                return one * 0.5 / a.equals(0.0).choose(_NEARLY_ZERO, self.value(tree))
            case "pow", 0 if tree[2] == 2.0:
                return a + a
            case "pow", 0:
                quick, empty = self.value(tree) / a, a.equals(0.0)
                return b * empty.rarely(
                    lambda: empty.choose(elementary.power(one * _NEARLY_ZERO, b - 1.0), quick), quick
                )
            case "pow", 1:
                return self.value(tree) * elementary.log(a.equals(0.0).choose(1.0, a))
        raise AssertionError(tree)
