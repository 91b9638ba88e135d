"""The forms in which a spec gives equations, starts, habitat and noise."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from metasweep.formulas.parsing import parse
from metasweep.formulas.trees import Tree
from metasweep.models.initial import form_of_start
from metasweep.settings import Number, Settings, Share


def _formula(value: Any) -> Any:
    if value is None:
        raise ValueError("is empty; give it a formula")
    if isinstance(value, list | dict):
        raise ValueError("YAML has read this formula as a list or a mapping; put it in quotes")
    if isinstance(value, bool):
        raise ValueError("must be a number or a formula, not true or false")
    if not isinstance(value, str):
        return value
    return tree if isinstance(tree := parse(value).tree, float) else value


def _kind(value: Any) -> str:
    return "<formula>" if isinstance(value, str) else "<number>"


# A number, or a formula's text.
Written = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[str, Tag("<formula>")],
    Discriminator(_kind),
    BeforeValidator(_formula),
]


def tree_of(written: float | str) -> Tree:
    return parse(written).tree if isinstance(written, str) else written


class UniformStart(Settings):
    uniform: tuple[Written, Written]
    empty: Share = Field(default=0.0, description="The share of the patches that start empty")


class NoiseSource(Settings):
    sd: Written
    autocorrelation: Written = Field(default=0.0, description="Between successive generations")
    synchrony: Written = Field(default=0.0, description="The correlation between any two patches")


# A value for each patch.
Pattern = Annotated[
    Annotated[Written, Tag("<one>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[list[list[Number]], Tag("<rows>")]
    | Annotated[UniformStart, Tag("<random>")],
    Discriminator(form_of_start),
]


def _one_or_each(value: Any) -> str:
    if not isinstance(value, dict):
        return "<all>"
    return "<all>" if isinstance(value.get("uniform"), list | tuple) else "<each>"


Starts = Annotated[
    Annotated[Pattern, Tag("<all>")] | Annotated[dict[str, Pattern], Tag("<each>")], Discriminator(_one_or_each)
]
# One for all the variables, or one for each by its name.
Each = Annotated[
    Annotated[Written, Tag("<all>")] | Annotated[dict[str, Written], Tag("<each>")], Discriminator(_one_or_each)
]
