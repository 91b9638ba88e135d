"""Formulas that need nothing from other patches, and so can be one routine."""

from typing import NamedTuple

from metasweep.formulas.trees import Tree


class Elementwise(NamedTuple):
    """Its operands are the inputs, then the values, then each value's slopes."""

    inputs: tuple[str, ...]
    uniform: tuple[str, ...]  # the inputs that have one row for all the patches
    terms: tuple[tuple[str, Tree], ...]  # each after those that it uses
    values: tuple[Tree, ...]
    slopes: tuple[tuple[str, ...], ...] = ()  # for each value, the inputs to differentiate it by

    @property
    def operands(self) -> int:
        return len(self.inputs) + len(self.values) + sum(map(len, self.slopes))
