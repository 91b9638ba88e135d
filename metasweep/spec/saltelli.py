"""Saltelli's design for Sobol indices: two samples A and B, and for each parameter, A with that one taken from B."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from metasweep.kernels import streams
from metasweep.settings import Count, Settings, plain_name
from metasweep.spec import space_filling
from metasweep.spec.suggestions import is_number
from metasweep.spec.values import Floats, Span

KIND = "saltelli"


def _span_or_names(value: Any, as_span: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, list):
        return as_span(value)
    if all(isinstance(own, bool) or (isinstance(own, str) and not is_number(own)) for own in value):
        if len(value) < 2 or len(set(value)) < len(value):
            raise ValueError("a list of names needs two or more, each once")
        return value
    if len(value) != 2:
        raise ValueError("takes the two ends of a range, such as [2, 8], or a list of names")
    return as_span(space_filling.as_span(value))


# A list of names passes through as it is. As a union, a fault in a span would be reported once for each member.
_Values = Annotated[
    Span, WrapValidator(_span_or_names, json_schema_input_type=Span | list[float] | list[str] | list[bool])
]


class Saltelli(Settings):
    count: Annotated[Count, Field(ge=2)] = Field(
        description="Base points, best a power of two. Each takes 2 more runs than there are parameters"
    )
    parameters: dict[str, _Values] = Field(min_length=1, max_length=100)

    @property
    def size(self) -> int:
        """The points, with any that repeat."""
        return self.count * (len(self.parameters) + 2)

    def columns(self, key: streams.Keys, whole: set[str]) -> dict[str, Floats]:
        """Each parameter's values, or places in its list of names, as (A, B and a row per parameter; base points)."""
        # In the order of their names, so that reordering the spec changes no run.
        names = sorted(self.parameters)
        unit = space_filling.unit_cube("sobol", 2 * len(names), self.count, streams.branch(key, " ".join(names)))
        columns = {}
        for index, name in enumerate(self.parameters):
            a, b = unit[:, names.index(name)], unit[:, len(names) + names.index(name)]
            block = np.array([a, b, *(b if other == index else a for other in range(len(names)))])
            if isinstance(values := self.parameters[name], Span):
                spread = space_filling.stretch_whole if name in whole else space_filling.stretch
                columns[name] = spread(values, block.ravel()).reshape(block.shape) + 0.0  # no −0
            else:
                columns[name] = np.floor(block * len(values))
        return columns

    def names(self, parameter: str) -> list[Any] | None:
        """None for a range."""
        values: Any = self.parameters[parameter]
        return None if isinstance(values, Span) else values


def written_design(sweep: dict[str, Any]) -> Any:
    """What a sweep says under `saltelli`, or None."""
    return next((value for name, value in sweep.items() if plain_name(name) == KIND), None)
