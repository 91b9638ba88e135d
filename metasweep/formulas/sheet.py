"""Formulas that are being rewritten: the terms that this adds, and what each part depends on."""

from collections.abc import Collection
from dataclasses import replace
from enum import Flag, auto
from functools import reduce
from operator import or_

from metasweep.formulas.staging import Vocabulary
from metasweep.formulas.trees import REDUCTIONS, Label, Tree, needed


class Depends(Flag):
    NOTHING = 0
    STATE = auto()
    TIME = auto()
    DRIVER = auto()  # noise, or a variable's past
    PATCH = auto()
    MOVING = STATE | TIME | DRIVER


class Sheet:
    """The vocabulary's `shared` fields are clocks, and `drivers` are those of its other fields that change."""

    def __init__(self, vocabulary: Vocabulary, drivers: Collection[str] = ()) -> None:
        self._given = vocabulary
        self.terms = needed([name for name, _ in vocabulary.terms], dict(vocabulary.terms))
        self._names: dict[Tree, str] = {}
        self._fields: dict[str, bool] = {}
        self._depends: dict[Tree, Depends] = dict.fromkeys(vocabulary.fields, Depends.PATCH)
        self._depends |= dict.fromkeys(drivers, Depends.DRIVER | Depends.PATCH)
        self._depends |= dict.fromkeys(vocabulary.variables, Depends.STATE | Depends.PATCH)
        self._depends |= dict.fromkeys(vocabulary.shared, Depends.TIME)
        for name, tree in self.terms.items():
            self._depends[name] = self.depends(tree)

    def depends(self, tree: Tree) -> Depends:
        if isinstance(tree, tuple) and tree not in self._depends:
            found = reduce(or_, (self.depends(own) for own in tree[1:] if not isinstance(own, Label)))
            found = found | Depends.PATCH if tree[0] == "operate" else found
            self._depends[tree] = found & ~Depends.PATCH if tree[0] in REDUCTIONS else found
        return self._depends.get(tree, Depends.NOTHING)

    def moves(self, tree: Tree) -> bool:
        return bool(self.depends(tree) & Depends.MOVING)

    def named(self, tree: Tree) -> Tree:
        """As a term, so that it can be used twice without making a formula longer or deeper."""
        if isinstance(tree, tuple) and tree not in self._names:
            name = self._names[tree] = f"<part {len(self._names)}>"
            self.terms[name], self._depends[name] = tree, self.depends(tree)
        return self._names.get(tree, tree)

    def field(self, uniform: bool) -> str:
        """A new name for values that are stored, and stay as they are."""
        name = f"<held {len(self._fields)}>"
        self._fields[name], self._depends[name] = uniform, Depends.NOTHING if uniform else Depends.PATCH
        return name

    @property
    def vocabulary(self) -> Vocabulary:
        return replace(
            self._given,
            terms=tuple(self.terms.items()),
            fields=(*self._given.fields, *(name for name, uniform in self._fields.items() if not uniform)),
            shared=(*self._given.shared, *(name for name, uniform in self._fields.items() if uniform)),
        )
