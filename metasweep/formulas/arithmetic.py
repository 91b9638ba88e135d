"""A formula's value on packs."""

import math
from collections.abc import Callable, Mapping

from metasweep.formulas.trees import Tree
from metasweep.kernels import elementary, trigonometric
from metasweep.kernels.pack import Pack

# Subnormal numbers are very slow. Adding this and taking it away turns offspring under 1e-250 into none, leaves
# those over 1e-217 as they are, and keeps the multipliers free.
_FLUSH = 2.0**-777

RELATIONS = "<", "<=", ">", ">=", "==", "!="


def _mod(a: Pack, b: Pack) -> Pack:
    """With the sign of b, as in R and Python. The quotient may have been rounded up to a whole number."""
    rest = (-(a / b).floor()).fma(b, a)
    return (rest * b < 0.0).choose(rest + b, rest)


def _is_nan(x: Pack) -> Pack:
    return ~x.equals(x)


def holds(condition: Pack) -> Pack:
    return condition.compare("!=", 0.0)


_FUNCTIONS: dict[str, Callable[..., Pack]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "negate": lambda a: -a,
    "abs": abs,
    "sqrt": Pack.sqrt,
    "floor": Pack.floor,
    "round": Pack.round,
    "mod": _mod,
    "flush": lambda a: (a + _FLUSH) - _FLUSH,
    "pow": elementary.power,
    "exp": elementary.exp,
    "log": elementary.log,
    "expm1": elementary.expm1,
    "log1p": elementary.log1p,
    "tanh": elementary.tanh,
    "sin": trigonometric.sin,
    "cos": trigonometric.cos,
    # An undefined condition gives an undefined result, unless the other one settles it.
    "not": lambda a: holds(a).choose(0.0, a + 1.0),
    "and": lambda a, b: (a.equals(0.0) | b.equals(0.0)).choose(0.0, (holds(a) & holds(b)).choose(1.0, math.nan)),
    "or": lambda a, b: (holds(a) | holds(b)).choose(1.0, abs(a + b)),
    "if": lambda condition, a, b: holds(condition).choose(a, _is_nan(condition).choose(math.nan, b)),
}


class Arithmetic:
    """Writes each distinct part of a formula once. `terms` come each after those that it uses."""

    def __init__(self, zero: Pack, values: Mapping[str, Pack], terms: Mapping[str, Tree]) -> None:
        self.zero, self.terms = zero, terms
        self._known: dict[Tree, Pack] = dict(values.items())
        for name, tree in terms.items():
            self._known[name] = self.value(tree)

    def value(self, tree: Tree) -> Pack:
        if isinstance(tree, float):
            return self.zero.like(tree)
        if tree not in self._known:
            self._known[tree] = self._evaluate(tree)
        return self._known[tree]

    def _evaluate(self, tree: Tree) -> Pack:
        value = self.value
        match tree:
            case ("+", ("*", a, b), c) | ("+", c, ("*", a, b)):
                return value(a).fma(value(b), value(c))
            case ("pow", a, 2.0):
                return value(a) * value(a)
            case ("min" | "max" as pick, a, b):
                return self.first_wins(pick, a, b).choose(value(a), value(b))
            case (relation, a, b) if relation in RELATIONS:
                otherwise = (_is_nan(value(a)) | _is_nan(value(b))).choose(math.nan, 0.0)
                return value(a).compare(relation, value(b)).choose(1.0, otherwise)
        assert isinstance(tree, tuple), tree
        return _FUNCTIONS[tree[0]](*[value(own) for own in tree[1:]])

    def first_wins(self, pick: str, a: Tree, b: Tree) -> Pack:
        first, second = self.value(a), self.value(b)
        # NaN wins, so that an invalid value ends the run instead of being hidden.
        return (first < second if pick == "min" else first > second) | _is_nan(first)
