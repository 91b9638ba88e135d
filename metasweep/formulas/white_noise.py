"""White noise in a formula. It has no value at any one time, so it can only be added, with a factor."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from metasweep.formulas.equations import Equations
from metasweep.formulas.trees import Label, Tree, needed

ACROSS_PATCHES = "operate", "sum", "at"
_LINEAR = "+", "-", "negate", *ACROSS_PATCHES
_WORDS = {
    "*": "a product with itself or other white noise",
    "/": "a denominator",
    "pow": "a power, or sd(…)",
    "if": "a condition",
}


def is_square_root(part: Any) -> bool:
    return isinstance(part, tuple) and (part[0] == "sqrt" or (part[0], part[-1]) == ("pow", 0.5))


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
