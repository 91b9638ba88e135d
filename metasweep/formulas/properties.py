"""What can be told of some equations without running them."""

import operator
from collections.abc import Collection
from typing import Any

from metasweep.formulas.equations import Equations
from metasweep.formulas.trees import Label, Tree, needed

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}
# These are zero whenever their first operand is.
_KEEP_ZERO = {"/", "pow", "negate", "abs", "sqrt", "sin", "tanh", "expm1", "log1p", "floor", "round", "mod", "flush"}
_LINKS = {"sum", "least", "most", "at", "operate", "lag"}
COUNTS = "poisson", "binomial", "negative_binomial"


def _in_order(equations: Equations) -> dict[str, Tree]:
    return needed(list(equations.following), dict(equations.vocabulary.terms))


def vanishing(equations: Equations, absent: Collection[str], everywhere: bool = True) -> list[bool]:
    """Which equations are certain to give zero where these names are zero: in one patch, or `everywhere`."""
    zeros = set(absent)

    def is_zero(tree: Any) -> bool:
        match tree:
            case ("*", a, b):
                return is_zero(a) or is_zero(b)
            case ("+" | "-" | "min" | "max", a, b):
                return is_zero(a) and is_zero(b)
            case ("if", (relation, left, float() as right), a, b) if relation in _RELATIONS and is_zero(left):
                return is_zero(a if _RELATIONS[relation](0.0, right) else b)
            case ("if", _, a, b):
                return is_zero(a) and is_zero(b)
            case ("draw", first, *_, Label(value=(kind, _))):
                return kind not in ("normal", "uniform") and is_zero(first)
            case (operation, first, *_):
                return (operation in _KEEP_ZERO or (everywhere and operation in _LINKS)) and is_zero(first)
        return bool(tree == 0 or tree in zeros)

    for name, tree in _in_order(equations).items():
        zeros |= {name} if is_zero(tree) else set()
    return list(map(is_zero, equations.following))


def stays_empty(equations: Equations) -> bool:
    """Whether it is certain that nothing comes back once every variable is zero everywhere."""
    return all(vanishing(equations, {*equations.variables, *dict(equations.vocabulary.aliases)}))


def _without_derivatives(equations: Equations) -> str | None:
    """The function through which a small change in the state makes either none or a jump, if there is one."""
    moving, jumping = set(equations.variables), dict[str, str]()

    def moves(tree: Any) -> bool:
        return any(map(moves, tree[1:])) if isinstance(tree, tuple) else tree in moving

    def jump(tree: Any, deciding: bool = False) -> str | None:
        """A whole number that only decides a condition is a threshold like any other."""
        if not isinstance(tree, tuple):
            return jumping.get(tree)
        kind = tree[-1].value[0] if tree[0] == "draw" else None
        if kind in (*COUNTS, "gamma", "individuals") and moves(tree[1] if kind == "gamma" else tree):
            return str(kind)
        if tree[0] in ("floor", "round") and moves(tree) and not deciding:
            return str(tree[0])
        return next(filter(None, (jump(own, deciding or tree[0] in _RELATIONS) for own in tree[1:])), None)

    for name, tree in _in_order(equations).items():
        moving |= {name} if moves(tree) else set()
        jumping |= {name: found} if (found := jump(tree)) else {}
    return next(filter(None, map(jump, equations.following)), None)


def derivative_refusals(equations: Equations) -> dict[str, str]:
    """For a `Subject`."""
    if (cause := _without_derivatives(equations)) is None:
        return {}
    how = {"gamma": "the shape of gamma(…)", "individuals": "moving individuals"}.get(cause, f"{cause}(…)")
    effect = "does not change the draw smoothly" if cause == "gamma" else "changes either nothing or a whole number"
    reason = (
        f"this measure needs derivatives, which mean nothing here: through {how}, a small change in the state {effect}"
    )
    return dict.fromkeys(["tangents", "linearization"], reason)
