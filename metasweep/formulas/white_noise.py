"""White noise in a formula. It has no value at any one time, so it can only be added, with a factor."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from metasweep.formulas.equations import Equations
from metasweep.formulas.properties import vanishing
from metasweep.formulas.trees import Label, Tree, all_parts, needed

_ACROSS_PATCHES = "operate", "sum", "at"
_LINEAR = "+", "-", "negate", *_ACROSS_PATCHES
_WORDS = {
    "*": "a product with itself or other white noise",
    "/": "a denominator",
    "pow": "a power, or sd(…)",
    "if": "a condition",
}


def noisy_part(tree: Tree, terms: Mapping[str, Tree], white: Collection[str]) -> tuple[Tree | None, dict[str, Tree]]:
    """The part of the formula that has noise, or None; and the terms that this adds. Raises ValueError."""
    added: dict[str, Tree] = {}

    def noisy(part: Any) -> Tree | None:
        if not isinstance(part, tuple):
            return part if part in white else name if (name := f"<noise in {part}>") in added else None
        operation, *operands = part
        found = [None if isinstance(own, Label) else noisy(own) for own in operands]
        if not (places := [index for index, own in enumerate(found) if own is not None]):
            return None
        if operation in _LINEAR or (operation == "if" and 0 not in places):
            kept = (isinstance(own, Label) or (operation == "if" and not index) for index, own in enumerate(operands))
            return operation, *(
                old if keep else new or 0.0 for old, new, keep in zip(operands, found, kept, strict=True)
            )
        if (operation, len(places)) == ("*", 1) or (operation, places) == ("/", [0]):
            return operation, *(new or old for old, new in zip(operands, found, strict=True))
        place = _WORDS.get(operation, f"{operation}(…)" if operation.isalpha() else "a comparison")
        raise ValueError(
            f"white noise has no value at any one time, so it cannot stand in {place}. "
            "Add it, or multiply it by the state; or give it a correlation_time"
        )

    for name, term in needed([tree], terms).items():
        if (own := noisy(term)) is not None:
            added[f"<noise in {name}>"] = own
    return noisy(tree), added


def noise_alone(equations: Equations, white: Collection[str]) -> Equations:
    """The part of each equation that has noise."""
    terms = dict(equations.vocabulary.terms)
    found = [noisy_part(tree, terms, white) for tree in equations.following]
    for _, added in found:
        terms |= added
    return Equations(replace(equations.vocabulary, terms=tuple(terms.items())), tuple(own or 0.0 for own, _ in found))


def vanishes_with(equations: Equations, white: Collection[str]) -> list[str]:
    """For each variable, whether its noise vanishes with `itself` or with a `root` of it; or else nothing."""
    noise, kinds = noise_alone(equations, white), []
    for index, name in enumerate(equations.variables):
        parts = list(all_parts([noise.following[index]], dict(noise.vocabulary.terms)))
        vanishes = noise.following[index] != 0 and vanishing(noise, {name}, everywhere=False)[index]
        has_root = any(isinstance(own, tuple) and own[0] in ("sqrt", "pow") for own in parts)
        kinds.append(("root" if has_root else "itself") if vanishes else "")
    return kinds


def factors_of_roots(equations: Equations, white: Collection[str], kinds: list[str]) -> dict[str, Equations]:
    """For each source, what multiplies it in the variables whose noise is like a root, and is their own patch's."""
    noise = noise_alone(equations, white)
    terms = dict(noise.vocabulary.terms)

    def is_local(tree: Tree) -> bool:
        links = (own for own in all_parts([tree], terms) if isinstance(own, tuple) and own[0] in _ACROSS_PATCHES)
        return not any(own in white for own in all_parts(list(links), terms))

    each = zip(noise.following, kinds, strict=True)
    noise = replace(noise, following=tuple(tree if kind == "root" and is_local(tree) else 0.0 for tree, kind in each))
    return {
        name: noise.with_values({own: float(own == name) for own in white}) for name in white if name in noise.parts
    }
