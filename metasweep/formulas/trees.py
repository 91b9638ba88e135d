"""Looking through a formula's tree, and rebuilding it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

# A number, a name, or an operation followed by its operands.
Tree = float | str | tuple[Any, ...]

# Names that no formula can spell, for what is built in once it is known that the spec has no constant of that name.
TIME, TOTAL = "<t>", "<total>"
# The time, where each run has its own.
CLOCK = "<clock>"

# What needs more than a patch's own present values. The first kind gives one value for all the patches.
REDUCTIONS = "sum", "least", "most", "at"
LINKS = (*REDUCTIONS, "operate", "lag", "draw")


@dataclass(frozen=True)
class Label:
    """An operand that is no formula, such as a patch's name."""

    value: Any


def parts(tree: Tree) -> Iterator[Tree]:
    """Itself and everything in it, from left to right."""
    waiting = [tree]
    while waiting:
        yield (own := waiting.pop())
        if isinstance(own, tuple):
            waiting.extend(operand for operand in own[:0:-1] if not isinstance(operand, Label))


def leaves(tree: Tree) -> list[str]:
    return list(dict.fromkeys(own for own in parts(tree) if isinstance(own, str)))


def operations(tree: Tree) -> set[str]:
    return {own[0] for own in parts(tree) if isinstance(own, tuple)}


def rebuilt(tree: Tree, change: Callable[[Any], Tree]) -> Tree:
    """`change` gets each part after its operands."""
    if isinstance(tree, tuple):
        tree = tree[0], *(own if isinstance(own, Label) else rebuilt(own, change) for own in tree[1:])
    return change(tree)


def substituted(tree: Tree, names: Mapping[str, Tree]) -> Tree:
    return rebuilt(tree, lambda own: names.get(own, own) if isinstance(own, str) else own)


def summed(trees: list[Tree]) -> Tree:
    """In pairs, so that it stays shallow."""
    return trees[0] if len(trees) == 1 else ("+", summed(trees[: len(trees) // 2]), summed(trees[len(trees) // 2 :]))


class Circle(ValueError):
    def __init__(self, names: list[str]) -> None:
        super().__init__(" → ".join(names))
        self.names = names


def needed(trees: list[Tree], terms: Mapping[str, Tree]) -> dict[str, Tree]:
    """The terms that these use, at any depth, each after those that it uses. Raises `Circle`."""
    uses: dict[str, list[str]] = {}
    waiting = [name for tree in trees for name in leaves(tree) if name in terms]
    while waiting:
        if (name := waiting.pop()) not in uses:
            uses[name] = [own for own in leaves(terms[name]) if own in terms]
            waiting += uses[name]
    try:
        return {name: terms[name] for name in TopologicalSorter(dict(sorted(uses.items()))).static_order()}
    except CycleError as error:
        raise Circle(error.args[1][::-1]) from None


def all_parts(trees: list[Tree], terms: Mapping[str, Tree]) -> Iterator[Tree]:
    """Of these, and of the terms that they use."""
    for tree in [*trees, *needed(trees, terms).values()]:
        yield from parts(tree)
