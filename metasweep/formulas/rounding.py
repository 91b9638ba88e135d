"""How far rounding can move a formula's value, as a formula: its running error bound (Higham 2002, section 3.3).

A rate that is a small difference of large parts is known only as well as those parts. A solver that asked more of it
would stall. A rate that is a multiple of a tiny population has a tiny bound, so troughs lose nothing.
"""

from typing import Any

from metasweep.formulas.arithmetic import RELATIONS
from metasweep.formulas.sheet import Sheet
from metasweep.formulas.trees import Tree, needed, rebuilt, summed

_WHOLE = (*RELATIONS, "and", "or", "not", "floor", "round")
_TINY = 1e-300


def without_cancelling(tree: Tree) -> Tree:
    """1 − exp(−x) is 0 for every x under 1e-16, which would end a population in its trough."""

    def mended(part: Any) -> Any:
        match part:
            case ("-", 1.0, ("exp", x)):
                return "negate", ("expm1", x)
            case ("-", ("exp", x), 1.0):
                return "expm1", x
            case ("log", ("+", 1.0, x)) | ("log", ("+", x, 1.0)):
                return "log1p", x
        return part

    return rebuilt(tree, mended)


class Rounding:
    """Bounds are in units of the precision of a float."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._known: dict[Tree, Tree] = {}

    def of(self, tree: Tree) -> Tree:
        # The terms go first and in order, since a long chain of them would be too deep to follow from its end.
        for name, term in needed([tree], self._sheet.terms).items():
            self._known[name] = self._bound(term)
        return self._bound(tree)

    def _bound(self, tree: Tree) -> Tree:
        """What never changes is always rounded alike, and so counts as exact."""
        if not self._sheet.moves(tree):
            return 0.0
        if tree not in self._known:
            self._known[tree] = self._sheet.named(self._new(tree) if isinstance(tree, tuple) else ("abs", tree))
        return self._known[tree]

    def _new(self, tree: tuple[Any, ...]) -> Tree:
        bound, size = self._bound, ("abs", tree)
        match tree:
            case (operation, *_) if operation in _WHOLE:
                return 0.0
            case ("negate" | "abs", a):
                return bound(a)
            case ("if", condition, a, b):
                return "if", condition, bound(a), bound(b)
            case ("min" | "max" as pick, a, b):
                return "if", ("<" if pick == "min" else ">", a, b), bound(a), bound(b)
            case ("operate" | "sum" | "at" as link, a, *label):
                return link, bound(a), *label
            case ("least" | "most", _):
                return size
            case ("*", a, b):
                return _sum(_times(bound(a), ("abs", b)), _times(bound(b), ("abs", a)))
            case ("/", a, b):
                return "/", _sum(bound(a), _times(bound(b), size)), ("abs", b)
            case ("exp", a):
                return "*", size, ("+", 1.0, bound(a))
            case ("expm1", a):
                return _sum(size, _times(bound(a), ("+", tree, 1.0)))
            case ("log", a):
                return _sum(size, self._share(a))
            case ("sqrt", a):
                return "*", size, self._share(a)
            case ("pow", a, b):
                return "*", size, _sum(_times(self._share(a), ("abs", b)), bound(b), 1.0)
        # Sums, and functions whose slope is about 1 at most.
        return _sum(size, *map(bound, tree[1:]))

    def _share(self, tree: Tree) -> Tree:
        return 0.0 if self._bound(tree) == 0 else ("/", self._bound(tree), ("+", ("abs", tree), _TINY))


def _times(bound: Tree, factor: Tree) -> Tree:
    return 0.0 if bound == 0 else ("*", bound, factor)


def _sum(*trees: Tree) -> Tree:
    return summed([own for own in trees if own != 0] or [0.0])
