"""Where a series is taken: the total, a patch, a position along a continuous habitat, or a formula."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from metasweep.formulas.parsing import parse

# A patch is counted from 1. Any text but `total` is a formula.
Place = str | float


@dataclass(frozen=True)
class Condition:
    """A formula in which a run that has escaped is beyond any bound."""

    text: str


@dataclass(frozen=True)
class EachPatch:
    """A formula's value in every patch."""

    text: str


Watchable = Place | Condition | EachPatch


def _formula(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise ValueError("YAML has read this formula as a list or a mapping; put it in quotes")
    if not isinstance(value, str):
        raise ValueError(f"must be a formula, not '{value}'")
    parse(value)
    return "total" if value.strip().lower() == "total" else value


def _place(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be total, a patch's number, a position or a formula, not '{value}'")
    if isinstance(value, int | float):
        return float(value)
    return tree if isinstance(tree := parse(_formula(value)).tree, float) else _formula(value)


FormulaSetting = Annotated[str, BeforeValidator(_formula)]
PlaceSetting = Annotated[Place, BeforeValidator(_place)]


def formula_of(place: Watchable) -> str | None:
    text = place.text if isinstance(place, Condition | EachPatch) else place
    return text if isinstance(text, str) and text != "total" else None
