"""A formula's value on packs, and its exact derivatives by the chain rule."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from metasweep.formulas.parsing import Tree
from metasweep.kernels import elementary
from metasweep.kernels.pack import Pack

# Stands in for zero where a derivative is infinite, so that n · f′(n) is still 0 in an empty patch.
_NEARLY_ZERO = 1e-300


class _Side(NamedTuple):
    """The side of a kink to which `names` move together: 1 for a rise, −1 for a fall."""

    sign: float
    names: Sequence[str]


def _has_kink(tree: Tree) -> bool:
    return isinstance(tree, tuple) and (tree[0] in ("min", "max", "abs") or any(map(_has_kink, tree[1:])))


class Evaluation:
    """Writes each distinct part of a formula once. Asking for derivatives does not change a value's bits."""

    def __init__(self, values: Mapping[str, Pack]) -> None:
        self._known: dict[Tree, Pack] = dict(values.items())
        self._slopes: dict[Any, Pack | None] = {}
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

    def slopes(self, tree: Tree, names: Sequence[str]) -> list[Pack]:
        """By each of `names`. The first is the abundance, and the others rise and fall with it."""

        def sided(side: float) -> list[Pack]:
            return [self._slope(tree, (name,), _Side(side, names)) or self._any.like(0.0) for name in names]

        rising = sided(1.0)
        if not (names and _has_kink(tree)):
            return rising
        # On a kink, a disturbance ends up on the side with the larger slope. With two negative ones it alternates.
        falling = sided(-1.0)
        up, down = reduce(add, rising), reduce(add, falling)
        kinked = ~up.equals(down) & ~self.value(names[0]).equals(0.0)
        scale = (kinked & (up < 0.0) & (down < 0.0)).choose((down / up).sqrt(), 1.0)
        falls = kinked & (down > up) & ~(down < 0.0)
        return [falls.choose(fall, rise * scale) for rise, fall in zip(rising, falling, strict=True)]

    def _slope(self, tree: Tree, names: Sequence[str], side: _Side) -> Pack | None:
        """As all of `names` rise together. None where the derivative is zero whatever the values."""
        if not isinstance(tree, tuple):
            return self._any.like(1.0) if tree in names else None
        if (key := (tree, tuple(names), side.sign)) not in self._slopes:
            self._slopes[key] = self._chain(tree, names, side)
        return self._slopes[key]

    def _leaning(self, operand: Tree, side: _Side) -> Pack:
        """Which way an operand moves on one side of a kink."""
        return (self._slope(operand, side.names, side) or self._any.like(0.0)) * side.sign

    def _chain(self, tree: tuple[Any, ...], names: Sequence[str], side: _Side) -> Pack | None:
        operation, *operands = tree
        slopes = [self._slope(operand, names, side) for operand in operands]
        if not any(slopes):
            return None
        if operation in ("min", "max"):
            a, b = operands
            first, second = self._leaning(a, side), self._leaning(b, side)
            ahead = self.value(a).equals(self.value(b)) & (first < second if operation == "min" else first > second)
            return (self._first_wins(operation, a, b) | ahead).choose(slopes[0] or 0.0, slopes[1] or 0.0)
        if operation == "abs" and slopes[0]:
            inner = self.value(operands[0])
            negative = (inner < 0.0) | (inner.equals(0.0) & (self._leaning(operands[0], side) < 0.0))
            return negative.choose(-slopes[0], slopes[0])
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
