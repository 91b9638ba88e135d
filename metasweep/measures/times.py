"""A measure's settings that are times: whole generations, or any number in a model with continuous time."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, PlainSerializer, TypeAdapter, ValidationInfo, WithJsonSchema, WrapValidator

from metasweep.measures.clock import Clock
from metasweep.settings import Count, NonNegative, Positive, Whole

Timed = TypeVar("Timed", bound=BaseModel)


@dataclass(frozen=True)
class _Kind:
    is_span: bool

    def read(self, value: Any, as_whole: Any, info: ValidationInfo) -> Any:
        if not (info.context or {}).get("continuous"):
            return as_whole(value)
        time = TypeAdapter(Positive if self.is_span else NonNegative).validate_python(value)
        return int(time) if time == math.floor(time) and time < 2**53 else time


_TIME, _SPAN = _Kind(is_span=False), _Kind(is_span=True)
_AS_IT_IS = PlainSerializer(lambda value: value)

# They count as whole for a type checker, since all code that counts with them sees them through `in_generations`.
Time = Annotated[Whole, WrapValidator(_TIME.read), _TIME, _AS_IT_IS, WithJsonSchema({"type": "number", "minimum": 0})]
Span = Annotated[
    Count, WrapValidator(_SPAN.read), _SPAN, _AS_IT_IS, WithJsonSchema({"type": "number", "exclusiveMinimum": 0})
]


def in_generations(measure: Timed, clock: Clock) -> Timed:
    """With its times counted in outputs. A span takes the nearest number of them."""
    kinds = {
        name: own
        for name, field in type(measure).model_fields.items()
        for own in field.metadata
        if isinstance(own, _Kind)
    }
    counted = {
        name: max(clock.nearest(getattr(measure, name)), 1) if kind.is_span else clock.within(getattr(measure, name))
        for name, kind in kinds.items()
    }
    return measure.model_copy(update=counted)
