"""The places where a formula jumps or bends, taken out of it.

Each comparison, `floor`, `min` and the like is replaced by a stored value, which leaves a smooth formula. Its margins
are smooth too, and stay positive for as long as that value is right. So a solver can find the time at which it is not.
"""

from typing import Any, NamedTuple

from metasweep.formulas.arithmetic import RELATIONS
from metasweep.formulas.rounding import Rounding
from metasweep.formulas.sheet import Depends, Sheet
from metasweep.formulas.trees import Label, Tree, needed

# A threshold counts as crossed once it is passed by more than rounding, or a state that rests on it would flicker.
_SLACK = 2.0**-46
# A bell or a ramp in time can be far shorter than a step. Stopping as its argument passes these makes it seen.
_LANDMARKS = {"exp": (-12.0, -3.0), "tanh": (-4.0, 4.0)}


class Switch(NamedTuple):
    name: str  # of its stored value
    value: Tree
    margins: tuple[Tree, ...]
    uniform: bool


class Switches:
    def __init__(self, sheet: Sheet, landmarks: bool = False) -> None:
        self._sheet, self._rounding, self._landmarks = sheet, Rounding(sheet), _LANDMARKS if landmarks else {}
        self._smooth: dict[Tree, Tree] = {}
        self._switches: dict[Tree, Switch] = {}
        self.jumps_with_state = False  # a bend is no jump
        self.compares_exactly = False  # with == or !=

    @property
    def found(self) -> tuple[Switch, ...]:
        return tuple(self._switches.values())

    def smooth(self, tree: Tree) -> Tree:
        for name, term in needed([tree], self._sheet.terms).items():
            if name not in self._smooth:
                self._smooth[name] = name if (own := self._rewritten(term)) == term else self._sheet.named(own)
        return self._rewritten(tree)

    def _rewritten(self, tree: Any) -> Any:
        if not isinstance(tree, tuple):
            return tree if isinstance(tree, Label) else self._smooth.get(tree, tree)
        if tree not in self._smooth:
            smooth = tree[0], *map(self._rewritten, tree[1:])
            self._smooth[tree] = self._without_switch(tree, smooth) if self._sheet.moves(smooth) else smooth
        return self._smooth[tree]

    def _without_switch(self, tree: tuple[Any, ...], smooth: tuple[Any, ...]) -> Tree:
        """The operands of `smooth` have no switches left."""
        operation, named, depends = tree[0], self._sheet.named, self._sheet.depends(smooth)
        if operation in (*RELATIONS, "floor", "round", "mod"):
            self.jumps_with_state |= Depends.STATE in depends
        match smooth:
            case ("floor" | "round", a):
                return self._whole(tree, a)
            case ("mod", a, b):
                return "-", a, ("*", named(b), self._whole(("floor", ("/", *tree[1:])), ("/", named(a), named(b))))
            case ("min" | "max", a, b):
                first = self._comparison(("<" if operation == "min" else ">", *tree[1:]), a, b)
                return "if", first, named(a), named(b)
            case ("abs", a):
                return "if", self._comparison((">=", tree[1], 0.0), a, 0.0), named(a), ("negate", named(a))
            case (_, a, b) if operation in RELATIONS:
                return self._comparison(tree, a, b)
            case (_, a) if depends & Depends.MOVING == Depends.TIME:
                for level in self._landmarks.get(operation, ()):
                    self._comparison((">", tree[1], level), a, level)
        return smooth

    def _stored(self, value: Tree) -> tuple[str, bool]:
        uniform = Depends.PATCH not in self._sheet.depends(value)
        return self._sheet.field(uniform), uniform

    def _slack(self, *trees: Tree) -> Tree:
        return self._sheet.named(("*", _SLACK, ("+", *map(self._rounding.of, trees))))

    def _comparison(self, value: tuple[Any, ...], a: Tree, b: Tree) -> str:
        if value not in self._switches:
            (name, uniform), relation, a, b = self._stored(value), value[0], *map(self._sheet.named, (a, b))
            lead = self._sheet.named(("-", b, a) if relation in ("<", "<=") else ("-", a, b))
            if relation in ("==", "!="):
                # Equality can end between two times, but cannot be seen to begin.
                self.compares_exactly = True
                margin: Tree = "if", ("==", name, float(relation == "==")), ("negate", ("abs", lead)), 1.0
            else:
                margin = "if", name, lead, ("negate", lead)
            self._switches[value] = Switch(name, value, (("+", margin, self._slack(a, b)),), uniform)
        return self._switches[value].name

    def _whole(self, value: tuple[Any, ...], a: Tree) -> str:
        if value not in self._switches:
            (name, uniform), a = self._stored(value), self._sheet.named(a)
            rest, slack = ("+", ("-", a, name), 0.5 * (value[0] == "round")), self._slack(a, 0.0)
            self._switches[value] = Switch(name, value, (("+", rest, slack), ("+", ("-", 1.0, rest), slack)), uniform)
        return self._switches[value].name
