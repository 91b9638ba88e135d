"""The `growth` parameter: a named law or the user's formula, and the constants that it names."""

import math
import re
from functools import lru_cache
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from metasweep.errors import unknown
from metasweep.formulas.equations import Equations
from metasweep.formulas.parsing import ARITHMETIC, FUNCTIONS, VARIABLES, Formula, parse
from metasweep.formulas.staging import Vocabulary
from metasweep.formulas.trees import REDUCTIONS, TIME, Tree, operations, substituted
from metasweep.models.base import Parameters
from metasweep.models.initial import Initial
from metasweep.settings import Count, Number, SettingError, plain_name

LAWS = {
    "maynard-smith-slatkin": "lambda * n / (1 + a * crowding**b)",
    "bellows": "lambda * n / (1 + a * crowding**b)",
    "ricker": "n * exp(r * (1 - crowding))",
    "beverton-holt": "lambda * n / (1 + a * crowding)",
    "hassell": "lambda * n / (1 + a * crowding)**b",
    "logistic": "r * n * (1 - crowding)",
}


_BUILT_IN: dict[str, Tree] = {"t": TIME, "pi": math.pi}


@lru_cache(maxsize=256)
def _law(text: str, given: frozenset[str]) -> Formula:
    """`t` and `pi` are built in, unless they are `given` as constants."""
    built_in = {name: own for name, own in _BUILT_IN.items() if name not in given}
    formula = parse(text)
    return Formula(
        text, substituted(formula.tree, built_in), tuple(own for own in formula.names if own not in built_in)
    )


class GrowthParameters(Parameters):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]
    horizon: ClassVar[frozenset[str]] = frozenset({"generations"})

    growth: str = Field(description=f"{', '.join(LAWS)}, or a formula in n and crowding for a patch's offspring")
    generations: Count
    initial: Initial

    @classmethod
    def names(cls) -> list[str]:
        return super().names() + sorted({name for law in LAWS.values() for name in parse(law).constants})

    @field_validator("growth")
    @classmethod
    def _known_law(cls, text: str) -> str:
        name = plain_name(text).replace("–", "-")
        if name in LAWS:
            return name
        words = re.split(r"[\s-]+", text.strip())
        if all(word.isalpha() for word in words) and not set(words) & set(VARIABLES):
            raise ValueError(f"{unknown('growth law', text, LAWS)} Or give a formula in n, such as n * exp(r - n).")
        for name in sorted(operations(parse(text).tree) & {*(FUNCTIONS.keys() - ARITHMETIC.keys()), *REDUCTIONS}):
            shown = {"least": "min of the patches", "most": "max of the patches", "at": "a patch in brackets"}
            raise ValueError(f"a growth law cannot use {shown.get(name, name)}; write the model with `model: map`")
        return text

    @property
    def formula(self) -> Formula:
        return _law(LAWS.get(self.growth, self.growth), frozenset(self.model_extra or {}).intersection(_BUILT_IN))

    @property
    def equations(self) -> Equations:
        """Without space."""
        return Equations(Vocabulary(VARIABLES), (self.formula.tree,))

    @model_validator(mode="after")
    def _constants_given(self) -> Self:
        given = self.model_extra or {}
        for name in self.formula.constants:
            if name in type(self).model_fields:
                raise SettingError("growth", f"'{name}' is a parameter of the model; give the constant another name")
            if name in given:
                continue
            if self.growth in LAWS:
                raise SettingError("growth", f"{self.growth} needs the parameter '{name}'")
            if name in FUNCTIONS:
                raise SettingError("growth", f"{name} is a function, so write {name}(…)")
            message = unknown("symbol", name, [*VARIABLES, *given])
            raise SettingError("growth", f"{message} If it is a constant, give it a value under parameters.")
        return self

    def unused(self) -> set[str]:
        return set(self.model_extra or {}) - set(self.formula.constants) - self.measured

    def outside_streams(self) -> set[str]:
        return super().outside_streams() | (set(self.model_extra or {}) - set(self.formula.constants))

    def identity(self) -> dict[str, Any]:
        # A named law and its formula, however spaced, are the same run.
        return {**super().identity(), "growth": repr(self.formula.tree)}
