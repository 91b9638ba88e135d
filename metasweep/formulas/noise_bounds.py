"""Where a variable's white noise vanishes: at zero, as demographic noise does, or at a ceiling, as a frequency's."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

from metasweep.formulas.equations import Equations
from metasweep.formulas.properties import vanishing
from metasweep.formulas.rates import Rates
from metasweep.formulas.sheet import Depends, Sheet
from metasweep.formulas.trees import Tree, all_parts
from metasweep.formulas.white_noise import ACROSS_PATCHES, is_square_root, noise_alone

NO_CEILING = 1e300


class NoiseBounds:
    """`zeros` are the constants that are 0, and the sources that are switched off."""

    def __init__(self, rates: Rates, zeros: Collection[str]) -> None:
        self._rates, self._zeros = rates, set(zeros)
        self._noise = noise_alone(rates.plain(rates.written.following), rates.white)

    def _parts(self, trees: list[Tree]) -> list[Any]:
        return list(all_parts(trees, dict(self._noise.vocabulary.terms)))

    def _operations(self, tree: Tree, *names: str) -> list[Any]:
        return [own for own in self._parts([tree]) if isinstance(own, tuple) and own[0] in names]

    @cached_property
    def kinds(self) -> list[str]:
        """For each variable, whether its noise vanishes with `itself` or with a `root` of it; or else nothing."""
        kinds = []
        for index, (name, tree) in enumerate(zip(self._noise.variables, self._noise.following, strict=True)):
            vanishes = tree != 0 and vanishing(self._noise, {name, *self._zeros}, everywhere=False)[index]
            kinds.append(("root" if self._operations(tree, "sqrt", "pow") else "itself") if vanishes else "")
        return kinds

    def _ceiling(self, index: int) -> Tree:
        """The c of a factor c − x or 1 − x / c."""
        name, tree = self._noise.variables[index], self._noise.following[index]
        sheet = Sheet(self._noise.vocabulary, self._rates.drivers)
        for gap in self._operations(tree, "-"):
            is_share = gap[1] == 1 and isinstance(gap[2], tuple) and gap[2][:2] == ("/", name)
            ceiling: Tree = gap[2][2] if is_share else gap[1]
            if (is_share or gap[2] == name) and not sheet.moves(ceiling):
                closed = self._noise.rebuilt(lambda own, gap=gap: 0.0 if own == gap else own)  # type: ignore[misc]
                if vanishing(closed, self._zeros, everywhere=False)[index]:
                    return ceiling
        return NO_CEILING

    @cached_property
    def ceilings(self) -> Equations:
        return replace(self._noise, following=tuple(map(self._ceiling, range(len(self._noise.variables)))))

    def factors(self) -> dict[str, Equations]:
        """For each source, what multiplies it in the variables that it can take to a bound."""
        white, guarded = self._rates.white, noise_alone(self._rates.with_noise, self._rates.white)

        def kept(index: int) -> Tree:
            # Noise from other patches has a variance that no factor gives.
            links = self._operations(self._noise.following[index], *ACROSS_PATCHES)
            is_local = set(white).isdisjoint(self._parts(links))
            is_bounded = self.kinds[index] == "root" or self.ceilings.following[index] != NO_CEILING
            return guarded.following[index] if is_local and is_bounded else 0.0

        noise = replace(guarded, following=tuple(map(kept, range(len(guarded.variables)))))
        used = [name for name in white if name in noise.parts]
        return {name: noise.with_values({own: float(own == name) for own in white}) for name in used}

    def under_roots(self) -> Equations | None:
        """For each variable, the least that stands under a square root in its noise."""

        def least(tree: Tree) -> Tree:
            roots = filter(is_square_root, self._parts([tree]))
            found: Tree = 0.0
            for argument in dict.fromkeys(own[1] for own in roots):
                found = "min", found, argument
            return found

        trees = tuple(map(least, self._noise.following))
        return replace(self._noise, following=trees) if any(trees) else None

    def frequencies(self) -> list[str]:
        """The variables whose noise never takes them to their ceiling, though rounding can."""
        each = zip(self._noise.variables, self.kinds, self.ceilings.following, strict=True)
        return [name for name, kind, ceiling in each if kind == "itself" and ceiling != NO_CEILING]

    def unbounded(self) -> list[str]:
        """The variables whose noise looks demographic, but does not vanish with them."""
        sheet, under_roots = Sheet(self._noise.vocabulary, self._rates.drivers), self.under_roots()
        each = zip(self._noise.variables, self.kinds, under_roots.following if under_roots else (), strict=False)
        return [name for name, kind, least in each if not kind and Depends.STATE in sheet.depends(least)]
