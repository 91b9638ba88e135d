"""Formulas cut into stages: those that work on each patch alone, and the links between them.

A link is whatever needs more than a patch's present values: its neighbours, a sum, the past, or a draw. Derivatives
follow the same stages. Each elementwise stage stores its slopes, and a tangent vector is then carried through those,
and through the links, which are linear.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

from metasweep.formulas.elementwise import Elementwise
from metasweep.formulas.trees import LINKS, REDUCTIONS, TIME, TOTAL, Label, Tree, all_parts, needed, rebuilt


class Slot(NamedTuple):
    """Rows in memory, by what they are. The engine decides where."""

    kind: str  # state, next, history, next history, constant, number, field, total, work, slope or output
    key: Any = None
    uniform: bool = False  # one row, and not one for each patch
    tangent: bool = False  # a small change in it


class Compute(NamedTuple):
    work: Elementwise
    operands: tuple[Slot, ...]
    uniform: bool


class Link(NamedTuple):
    kind: str  # one of LINKS, copy, or remember
    detail: Any
    inputs: tuple[Slot, ...]
    output: Slot


Stage = Compute | Link


@dataclass
class Stages:
    values: list[Stage] = field(default_factory=list)
    carry: list[Stage] = field(default_factory=list)  # of one tangent vector
    slopes: int = 0


@dataclass(frozen=True)
class Vocabulary:
    """What the names in some formulas are. Any other is a constant."""

    variables: tuple[str, ...]
    terms: tuple[tuple[str, Tree], ...] = ()
    fields: tuple[str, ...] = ()  # with a value for each patch
    # Other names for variables, which are differentiated by as if they were links.
    aliases: tuple[tuple[str, str], ...] = ()
    shared: tuple[str, ...] = ()  # fields with one value for all the patches


def _change(slot: Slot) -> Slot:
    return slot._replace(tangent=True)


class Stager:
    """With `lone` there is one patch. With `slopes`, the stages also serve tangent vectors."""

    def __init__(self, vocabulary: Vocabulary, lone: bool, slopes: bool = False) -> None:
        self._vocabulary, self._lone, self._with_slopes = vocabulary, lone, slopes
        self.stages = Stages()
        self._terms: dict[str, Tree] = {}  # with a name in place of each link
        self._slots: dict[str, Slot] = {TOTAL: Slot("total", uniform=True)}
        self._slots |= {name: Slot("state", index) for index, name in enumerate(vocabulary.variables)}
        self._slots |= {name: Slot("field", name) for name in vocabulary.fields}
        self._slots |= {name: Slot("field", name, uniform=True) for name in vocabulary.shared}
        self._links: dict[tuple[Any, ...], str] = {}
        self._slots |= {alias: self._slots[name] for alias, name in vocabulary.aliases}
        self._levels = {alias: 0 for alias, _ in vocabulary.aliases}
        self._live = {*vocabulary.variables, *self._levels}  # what moves with the state
        self._works = 0

    def _slot(self, name: str) -> Slot:
        return self._slots.get(name) or Slot("constant", name, uniform=True)

    def work(self, uniform: bool = False) -> Slot:
        self._works += 1
        return Slot("work", self._works - 1, uniform)

    def _inputs(self, trees: list[Tree]) -> list[str]:
        names = (own for own in all_parts(trees, self._terms) if isinstance(own, str))
        return [name for name in dict.fromkeys(names) if name not in self._terms and name != TIME]

    def _named(self, part: Any) -> Tree:
        if not isinstance(part, tuple) or part[0] not in LINKS:
            return part
        arguments = [own for own in part[1:] if not isinstance(own, Label)]
        if self._lone and part[0] in REDUCTIONS:
            return arguments[0]
        if part not in self._links:
            name = self._links[part] = f"<{len(self._links)}>"
            inputs = self._inputs(arguments)
            self._slots[name] = self.work(uniform=part[0] in REDUCTIONS)
            self._levels[name] = 1 + max((self._levels.get(own, 0) for own in inputs), default=0)
            if part[0] != "draw" and self._live.intersection(inputs):
                self._live.add(name)
        return self._links[part]

    def prepare(self, trees: list[Tree]) -> list[Tree]:
        """Stage all the links that these need. What is left of them is elementwise."""
        for name, tree in needed(trees, dict(self._vocabulary.terms)).items():
            self._terms[name] = rebuilt(tree, self._named)
        trees = [rebuilt(tree, self._named) for tree in trees]
        for level in sorted(set(self._levels.values())):
            self._link({part: name for part, name in self._links.items() if self._levels[name] == level})
        return trees

    def _link(self, links: Mapping[tuple[Any, ...], str]) -> None:
        computed: dict[Tree, Slot] = {}

        def slot_of(tree: Tree, may_be_uniform: bool) -> Slot:
            if isinstance(tree, float) and may_be_uniform:
                return Slot("number", tree, uniform=True)
            is_input = isinstance(tree, str) and tree not in self._terms and tree != TIME
            if is_input and (may_be_uniform or self._lone or not self._slot(str(tree)).uniform):
                return self._slot(str(tree))
            return computed.get(tree) or computed.setdefault(tree, self.work())

        made, carried = [], set[Slot]()
        for (kind, *operands), name in links.items():
            detail = next((own.value for own in operands if isinstance(own, Label)), None)
            inputs = tuple(slot_of(own, kind == "draw") for own in operands if not isinstance(own, Label))
            made.append((Link(kind, detail, inputs, self._slots[name]), name in self._live))
            carried.update(inputs if name in self._live else ())
        self.compute({slot: tree for tree, slot in computed.items()}, carried)
        for link, live in made:
            self.add(link, live)

    def add(self, link: Link, live: bool = True) -> None:
        self.stages.values.append(link)
        if live and self._with_slopes:
            # An extreme changes as the patch that holds it does, so that link needs the values too.
            inputs = (*map(_change, link.inputs), *(link.inputs if link.kind in ("least", "most") else ()))
            self.stages.carry.append(link._replace(inputs=inputs, output=_change(link.output)))

    def compute(self, outputs: Mapping[Slot, Tree], carried: Collection[Slot] = ()) -> None:
        """One stage. Tangent vectors need the outputs that are `carried`."""
        if not outputs:
            return
        trees = list(outputs.values())
        by = {
            slot: self._moving(tree) if self._with_slopes and slot in carried else () for slot, tree in outputs.items()
        }
        slopes = {(slot, name): Slot("slope", self._new_slope()) for slot, names in by.items() for name in names}
        inputs = {name: self._slot(name) for name in self._inputs(trees)}
        terms = tuple(needed(trees, self._terms).items())
        self.stages.values.append(self._stage(inputs, terms, outputs, tuple(by.values()), tuple(slopes.values())))
        if self._with_slopes and (changes := [slot for slot in outputs if slot in carried]):
            inputs = {name: _change(self._slot(name)) for names in by.values() for name in names}
            inputs |= {f"<slope {own.key}>": own for own in slopes.values()}
            sums = {_change(slot): self._carried(outputs[slot], slot, by[slot], slopes) for slot in changes}
            self.stages.carry.append(self._stage(inputs, (), sums, (), ()))

    def _new_slope(self) -> int:
        self.stages.slopes += 1
        return self.stages.slopes - 1

    def _moving(self, tree: Tree) -> tuple[str, ...]:
        """The variables first."""
        names = [name for name in self._inputs([tree]) if name in self._live]
        return tuple(sorted(names, key=lambda name: (name in self._levels, name)))

    def _carried(self, tree: Tree, slot: Slot, names: tuple[str, ...], slopes: Mapping[Any, Slot]) -> Tree:
        branches = any(isinstance(own, tuple) and own[0] == "if" for own in all_parts([tree], self._terms))

        def products() -> Iterator[Tree]:
            for name in names:
                slope = f"<slope {slopes[slot, name].key}>"
                # A link in the branch that is not taken may be undefined.
                yield (
                    ("if", slope, ("*", slope, name), 0.0) if branches and name in self._levels else ("*", slope, name)
                )

        return _summed(list(products()))

    def _stage(
        self,
        inputs: Mapping[str, Slot],
        terms: tuple[tuple[str, Tree], ...],
        outputs: Mapping[Slot, Tree],
        by: tuple[tuple[str, ...], ...],
        slopes: tuple[Slot, ...],
    ) -> Compute:
        uniform = self._lone or all(slot.uniform for slot in outputs)
        shared = tuple(name for name, slot in inputs.items() if slot.uniform and not uniform)
        work = Elementwise(tuple(inputs), shared, terms, tuple(outputs.values()), by if any(by) else ())
        return Compute(work, (*inputs.values(), *outputs, *slopes), uniform)

    def deliver(self, outputs: Mapping[Slot, Tree]) -> None:
        """Stage these whole, without derivatives."""
        left = dict(zip(outputs, self.prepare(list(outputs.values())), strict=True))
        for slot, tree in list(left.items()):
            # A copy needs no compiling.
            is_input = isinstance(tree, str) and self._inputs([tree]) == [tree]
            if is_input and (self._lone or self._slot(str(tree)).uniform == slot.uniform):
                self.add(Link("copy", None, (self._slot(str(tree)),), slot), live=False)
                del left[slot]
        for uniform in False, True:
            self.compute({slot: tree for slot, tree in left.items() if slot.uniform == uniform})


def _summed(products: list[Tree]) -> Tree:
    """In chains that are short enough to follow."""
    if len(products) > 16:
        return "+", _summed(products[: len(products) // 2]), _summed(products[len(products) // 2 :])
    return reduce(lambda total, own: ("+", own, total), products) if products else 0.0
