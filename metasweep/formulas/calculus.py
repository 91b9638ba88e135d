"""A formula's exact derivatives on packs, by the chain rule. Asking for them does not change a value's bits."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from metasweep.formulas.arithmetic import RELATIONS, Arithmetic, holds
from metasweep.formulas.trees import Tree, all_parts, needed
from metasweep.kernels import elementary
from metasweep.kernels.pack import Pack

# Stands in for zero where a derivative is infinite, so that n · f′(n) is still 0 in an empty patch.
_NEARLY_ZERO = 1e-300
_STEPS = (*RELATIONS, "not", "and", "or", "floor", "round")


class _Side(NamedTuple):
    """The side of a kink to which `names` move together: 1 for a rise, −1 for a fall."""

    sign: float
    names: tuple[str, ...]


class Calculus:
    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic, self._value, self._zero = arithmetic, arithmetic.value, arithmetic.zero
        self._one = self._zero.like(1.0)
        self._slopes: dict[Any, Pack | None] = {}

    def slopes(self, tree: Tree, names: Sequence[str]) -> list[Pack]:
        """By each of `names`. The first is an abundance, and at a kink the others rise and fall with it."""
        kinks = {"min", "max", "abs"}
        has_kink = any(isinstance(own, tuple) and own[0] in kinks for own in all_parts([tree], self._arithmetic.terms))

        def sided(sign: float) -> list[Pack]:
            side = _Side(sign, tuple(names))
            return [self._through_terms(tree, (name,), side) or self._zero for name in names]

        rising = sided(1.0)
        if not (names and has_kink):
            return rising
        # On a kink, a disturbance ends up on the side with the larger slope. With two negative ones it alternates.
        falling = sided(-1.0)
        up, down = reduce(add, rising), reduce(add, falling)
        kinked = ~up.equals(down) & ~self._value(names[0]).equals(0.0)
        scale = (kinked & (up < 0.0) & (down < 0.0)).choose((down / up).sqrt(), 1.0)
        falls = kinked & (down > up) & ~(down < 0.0)
        return [falls.choose(fall, rise * scale) for rise, fall in zip(rising, falling, strict=True)]

    def _through_terms(self, tree: Tree, names: tuple[str, ...], side: _Side) -> Pack | None:
        """The terms go first and in order, since a long chain of them would be too deep to follow from its end."""
        for name in needed([tree], self._arithmetic.terms):
            self._slope(name, side.names, side)
            self._slope(name, names, side)
        return self._slope(tree, names, side)

    def _slope(self, tree: Tree, names: tuple[str, ...], side: _Side) -> Pack | None:
        """As all of `names` rise together. None where the derivative is zero whatever the values."""
        terms = self._arithmetic.terms
        if not isinstance(tree, tuple) and tree not in terms:
            return self._one if tree in names else None
        if (key := (tree, names, side)) not in self._slopes:
            is_term = isinstance(tree, str)
            self._slopes[key] = (
                self._slope(terms[str(tree)], names, side) if is_term else self._chain(tree, names, side)
            )
        return self._slopes[key]

    def _leaning(self, operand: Tree, side: _Side) -> Pack:
        """Which way an operand moves on one side of a kink."""
        return (self._slope(operand, side.names, side) or self._zero) * side.sign

    def _chain(self, tree: Any, names: tuple[str, ...], side: _Side) -> Pack | None:
        operation, *operands = tree
        if operation in _STEPS:
            return None
        slopes = [self._slope(operand, names, side) for operand in operands[operation == "if" :]]
        if not any(slopes):
            return None
        if operation == "if":
            return holds(self._value(operands[0])).choose(slopes[0] or 0.0, slopes[1] or 0.0)
        if operation in ("min", "max"):
            a, b = operands
            first, second = self._leaning(a, side), self._leaning(b, side)
            ahead = self._value(a).equals(self._value(b)) & (first < second if operation == "min" else first > second)
            return (self._arithmetic.first_wins(operation, a, b) | ahead).choose(slopes[0] or 0.0, slopes[1] or 0.0)
        if operation == "abs" and slopes[0]:
            inner = self._value(operands[0])
            negative = (inner < 0.0) | (inner.equals(0.0) & (self._leaning(operands[0], side) < 0.0))
            return negative.choose(-slopes[0], slopes[0])
        terms = [self._times(self._partial(tree, index), slope) for index, slope in enumerate(slopes) if slope]
        total = reduce(add, terms)
        return total / self._value(operands[1]) if operation == "/" else total

    def _times(self, a: Pack, b: Pack) -> Pack:
        return b if a is self._one else a if b is self._one else a * b

    def _partial(self, tree: tuple[Any, ...], index: int) -> Pack:
        """By one operand. For a quotient, the common division by the denominator is left to the caller."""
        if (key := (tree, index)) not in self._slopes:
            self._slopes[key] = self._new_partial(tree, index)
        return self._slopes[key] or self._zero

    def _new_partial(self, tree: tuple[Any, ...], index: int) -> Pack:
        one, value = self._one, self._value
        a, b = value(tree[1]), value(tree[-1])
        match tree[0], index:
            case ("+" | "flush", _) | ("-" | "/" | "mod", 0):
                return one
            case ("-", 1) | ("negate", _):
                return -one
            case "*", _:
                return a if index else b
            case "/", 1:
                return -value(tree)
            case "mod", 1:
                return ((value(tree) - a) / b).round()
            case "exp", _:
                return value(tree)
            case "expm1", _:
                return value(("exp", tree[1]))
            case "log", _:
                return one / a
            case "log1p", _:
                return one / (a + 1.0)
            case "sin", _:
                return value(("cos", tree[1]))
            case "cos", _:
                return -value(("sin", tree[1]))
            case "tanh", _:
                # 1 − tanh² would be all rounding in the tails.
                small = elementary.exp(abs(a) * -2.0)
                return small * 4.0 / ((small + 1.0) * (small + 1.0))
            case "sqrt", _:
                return one * 0.5 / a.equals(0.0).choose(_NEARLY_ZERO, value(tree))
            case "pow", 0 if tree[2] == 2.0:
                return a + a
            case "pow", 0:
                quick, empty = value(tree) / a, a.equals(0.0)
                return b * empty.rarely(
                    lambda: empty.choose(elementary.power(one * _NEARLY_ZERO, b - 1.0), quick), quick
                )
            case "pow", 1:
                return value(tree) * elementary.log(a.equals(0.0).choose(1.0, a))
        raise AssertionError(tree)
