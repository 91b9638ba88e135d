"""What the names in a formula stand for, and what is built in where the spec has no use of its own for a name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from metasweep.errors import unknown
from metasweep.formulas.parsing import DRAWS, FUNCTIONS, parse
from metasweep.formulas.trees import (
    LINKS,
    REDUCTIONS,
    TIME,
    TOTAL,
    Label,
    Tree,
    all_parts,
    leaves,
    needed,
    operations,
    parts,
    rebuilt,
)

NEIGHBOURS = "<neighbours>"
# The number that a sum over the patches is divided by for their mean.
EXTENT = "<extent>"
PLACES = {"patch": "<patch>", "row": "<row>", "column": "<column>"}

_BUILT_IN: dict[str, Tree] = {"t": TIME, "pi": math.pi, "degree": ("operate", 1.0, Label(NEIGHBOURS)), **PLACES}
_CONDITIONS = "<", "<=", ">", ">=", "==", "!=", "and", "or", "not"
# These repeat an argument, so a tower of them would grow without end.
_REPEATING, _HIGHEST_TOWER = ("sd", "normal", "uniform"), 5


def _tower(tree: Tree) -> int:
    return max(map(_tower, tree[1:])) + (tree[0] in _REPEATING) if isinstance(tree, tuple) else 0


def _drawn(kind: str, arguments: list[Tree], name: str) -> Tree:
    """What scales a continuous draw stays in the formula, and so has derivatives."""

    def draw(*own: Tree) -> Tree:
        return "draw", *own, Label((kind, name))

    match kind, arguments:
        case "normal", [mean, sd]:
            return "+", ("*", sd, draw(sd)), mean
        case "uniform", [low, high]:
            return "+", ("*", ("-", high, low), draw(("-", high, low))), low
        case "gamma", [shape, scale]:
            return "*", scale, draw(shape, scale)
    return draw(*arguments)


@dataclass(frozen=True)
class Scope:
    variables: tuple[str, ...]
    constants: frozenset[str] = frozenset()
    terms: Mapping[str, Tree] = field(default_factory=dict)  # resolved
    fields: tuple[str, ...] = ()  # habitat and noise
    patches: int | None = None  # None where only running will show
    patch_names: tuple[str, ...] | None = None
    has_neighbours: bool = False
    continuous: bool = False
    remembered: frozenset[Tree] = frozenset()  # the lags that the equations have

    def is_given(self, name: str) -> bool:
        return name in self.variables or name in self.terms or name in self.constants or name in self.fields

    def _leaf(self, name: str, in_measure: bool) -> Tree:
        built_in = _BUILT_IN | ({"total": TOTAL} if in_measure else {})
        if self.is_given(name):
            return name
        if name in built_in:
            return built_in[name]
        if name in FUNCTIONS:
            raise ValueError(f"{name} is a function, so write {name}(…); or give a constant {name} a value")
        known = [*self.variables, *self.terms, *sorted(self.constants), *self.fields, "t", "pi"]
        raise ValueError(f"{unknown('symbol', name, known)} If it is a constant, give it a value under parameters.")

    def check_unambiguous(self, number: float) -> None:
        """A number counts patches, and must not be mistaken for another patch's name."""
        names, name = self.patch_names or (), f"{number:.15g}"
        if name in names and (place := names.index(name) + 1) != number:
            example = f'{self.variables[0]}["{name}"]'
            raise ValueError(f"the patch named {name} is number {place} in their order; pick by name, as in {example}")

    def _patch(self, label: Any) -> int:
        if self.continuous:
            raise ValueError("a coastline has no patches to pick; give a position alone, such as 0.5")
        if isinstance(label, str):
            if not self.patch_names:
                raise ValueError(f"the patches have no names, so give the number of '{label}'")
            if label not in self.patch_names:
                raise ValueError(unknown("patch", label, self.patch_names))
            return self.patch_names.index(label)
        self.check_unambiguous(label)
        if label != int(label) or not 1 <= label <= (self.patches or label):
            raise ValueError(f"there is no patch {label:g}; they are numbered from 1 to {self.patches or 'the last'}")
        return int(label) - 1

    def _lag(self, of: Tree, amount: Tree) -> Tree:
        if of not in self.variables:
            raise ValueError("lag takes a variable. For the past of anything else, give that an equation of its own")
        if not all(own in self.constants for own in leaves(amount)) or not is_elementwise(amount):
            raise ValueError("the length of a lag must be a number, or a formula in constants")
        return "lag", of, Label(amount)

    def resolve(self, text: str, owner: str, in_measure: bool = False) -> Tree:
        """In each patch. Its draws are named for the `owner`. Raises ValueError with the cause."""
        tree, numbers = parse(text).tree, count(1)
        if _tower(tree) > _HIGHEST_TOWER:
            raise ValueError(f"{', '.join(_REPEATING)} may be nested {_HIGHEST_TOWER} deep; use terms")

        def change(part: Any) -> Any:
            match part:
                case str():
                    return self._leaf(part, in_measure)
                case ("mean", x):
                    return "/", ("sum", x), EXTENT
                case ("sd", x):
                    return "sqrt", change(("mean", ("pow", ("-", x, change(("mean", x))), 2.0)))
                case ("neighbours", x):
                    return "operate", x, Label(NEIGHBOURS)
                case ("at", x, Label(value=label)):
                    return "at", x, Label(self._patch(label))
                case ("lag", of, amount):
                    return self._lag(of, amount)
                case (kind, *arguments) if kind in DRAWS:
                    return _drawn(kind, arguments, f"{owner} {next(numbers)}")
            return part

        resolved = rebuilt(tree, change)
        if not self.has_neighbours and Label(NEIGHBOURS) in (
            own[-1] for own in parts(resolved) if isinstance(own, tuple)
        ):
            raise ValueError("neighbours and degree need patches with links: a chain, a grid or a network")
        return resolved

    def _varying_terms(self, tree: Tree) -> set[str]:
        """The names in it that differ from patch to patch."""
        varying = {*self.variables, *self.fields, *PLACES.values()}
        for name, term in needed([tree], self.terms).items():
            varying |= {name} if _varies(term, varying) else set()
        return varying

    def observed(self, text: str, each: bool = False) -> Tree:
        """A measure's formula. Unless it is wanted for `each` patch, whatever differs between them is summed."""
        tree = self.resolve(text, "a measure", in_measure=True)
        if "draw" in operations(tree):
            raise ValueError("a measure cannot draw by itself; make the draw a term, and measure that")
        for own in all_parts([tree], self.terms):
            if isinstance(own, tuple) and own[0] == "lag" and own not in self.remembered:
                raise ValueError(f"the equations do not have this lag; add a variable, such as before: {own[1]}")
        varying = self._varying_terms(tree)

        def totalled(part: Any) -> Any:
            if (part,) == self.variables:
                return TOTAL
            if not isinstance(part, tuple):
                return ("sum", part) if part in varying else part
            if part[0] in REDUCTIONS or part[0] in ("operate", "lag"):
                return part if part[0] in REDUCTIONS else ("sum", part)
            return part[0], *map(totalled, part[1:])

        return tree if each else totalled(tree)

    def is_condition(self, tree: Tree) -> bool:
        """Of what `observed` gives. A term that is one in each patch counts those patches, so it is one here too."""
        while (isinstance(tree, str) and tree in self.terms) or (isinstance(tree, tuple) and tree[0] in REDUCTIONS):
            tree = self.terms[tree] if isinstance(tree, str) else tree[1]
        return isinstance(tree, tuple) and tree[0] in _CONDITIONS


def is_elementwise(tree: Tree) -> bool:
    return not operations(tree).intersection(LINKS)


def _varies(tree: Tree, names: set[str]) -> bool:
    if not isinstance(tree, tuple):
        return tree in names
    if tree[0] in ("operate", "lag", "draw"):
        return True
    return tree[0] not in REDUCTIONS and any(_varies(own, names) for own in tree[1:])
