"""A map's equations, as the stages of one generation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from metasweep.formulas.staging import Link, Slot, Stager, Stages, Vocabulary
from metasweep.formulas.trees import Tree, all_parts, rebuilt


@dataclass(frozen=True)
class Equations:
    vocabulary: Vocabulary
    following: tuple[Tree, ...]  # each variable's next value, before it disperses; then any further results

    @property
    def variables(self) -> tuple[str, ...]:
        return self.vocabulary.variables

    def rebuilt(self, change: Callable[[Any], Tree]) -> "Equations":
        terms = tuple((name, rebuilt(tree, change)) for name, tree in self.vocabulary.terms)
        return Equations(replace(self.vocabulary, terms=terms), tuple(rebuilt(own, change) for own in self.following))

    def with_values(self, names: Mapping[str, Tree]) -> "Equations":
        return self.rebuilt(lambda own: names.get(own, own) if isinstance(own, str) else own)

    @cached_property
    def parts(self) -> list[Tree]:
        return list(all_parts(list(self.following), dict(self.vocabulary.terms)))

    @cached_property
    def lags(self) -> dict[str, list[Tree]]:
        """For each variable whose past is used, the formulas that say how long ago."""
        found: dict[str, list[Tree]] = {}
        for own in self.parts:
            if isinstance(own, tuple) and own[0] == "lag":
                found.setdefault(own[1], []).append(own[2].value)
        return found


def dispersal_of(variable: str) -> str:
    """The name of its operator."""
    return f"<dispersal of {variable}>"


@lru_cache(maxsize=64)
def generation_stages(equations: Equations, moving: frozenset[str], lone: bool, slopes: bool) -> Stages:
    """A tangent vector is changed in place, so nothing is written to it before all that it held has been read."""
    stager = Stager(equations.vocabulary, lone, slopes)
    following = stager.prepare(list(equations.following))
    variables = list(enumerate(equations.variables))
    for index, name in variables:
        if name in equations.lags:
            past = Slot("state", index), Slot("history", index)
            stager.add(Link("remember", index, past, Slot("next history", index)))
    offspring = [stager.work() if name in moving else Slot("next", index) for index, name in variables]
    offspring += [Slot("next", index) for index in range(len(variables), len(following))]
    stager.compute(dict(zip(offspring, following, strict=True)), carried=offspring)
    for index, name in variables:
        if name in moving:
            stager.add(Link("operate", dispersal_of(name), (offspring[index],), Slot("next", index)))
    return stager.stages


@lru_cache(maxsize=64)
def observation_stages(vocabulary: Vocabulary, outputs: tuple[tuple[Slot, Tree], ...], lone: bool) -> Stages:
    (stager := Stager(vocabulary, lone)).deliver(dict(outputs))
    return stager.stages
