"""Designs that spread a few points evenly over many parameters."""

import math
import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from metasweep.kernels import streams
from metasweep.settings import Count, Settings, plain_name
from metasweep.spec.outline import listed
from metasweep.spec.values import EXACT, Floats, Span

KINDS = ("latin-hypercube", "sobol")


def as_span(value: Any) -> Any:
    return dict(zip(("from", "to"), value, strict=True)) if isinstance(value, list) and len(value) == 2 else value


class SpaceFilling(Settings):
    count: Count = Field(description="For sobol, best a power of two")
    parameters: dict[str, Annotated[Span, BeforeValidator(as_span, json_schema_input_type=Span | list[float])]] = Field(
        min_length=1, max_length=100
    )

    def unit_points(self, kind: str, key: streams.Keys) -> dict[str, Floats]:
        """Each parameter's coordinates, from 0 to below 1."""
        # In the order of their names, so that reordering the spec changes no run.
        names = sorted(self.parameters)
        unit = unit_cube(kind, len(names), self.count, streams.branch(key, " ".join(names)))
        return {name: unit[:, names.index(name)] for name in self.parameters}


def unit_cube(kind: str, dimensions: int, count: int, key: streams.Keys) -> Floats:
    from scipy.stats import qmc

    random = np.random.default_rng(int(key[0]))
    with warnings.catch_warnings(action="ignore"):  # about powers of two, which the docs explain
        return np.asarray((qmc.Sobol if kind == "sobol" else qmc.LatinHypercube)(dimensions, rng=random).random(count))


def stretch(span: Span, unit: Floats) -> Floats:
    if span.scale == "linear":
        values = span.start + (span.to - span.start) * unit
    else:
        from metasweep.kernels import portable

        low, high = (float(EXACT.ln(Decimal(end))) for end in (span.start, span.to))
        values = portable.exp(low + (high - low) * unit)
    return np.clip(values, min(span.start, span.to), max(span.start, span.to))


def whole_numbers_in(span: Span) -> range:
    return range(math.ceil(min(span.start, span.to)), math.floor(max(span.start, span.to)) + 1)


def stretch_whole(span: Span, unit: Floats) -> Floats:
    """Each whole number k in the span gets all of k − ½ to k + ½. Rounding alone would give the ends half of that."""
    numbers = whole_numbers_in(span)
    low, high = float(numbers[0]), float(numbers[-1])
    unit = unit if span.start <= span.to else np.nextafter(1 - unit, 0)
    if span.scale == "linear":
        values = low + np.floor(unit * (high - low + 1))
    else:
        values = np.rint(stretch(span.model_copy(update={"start": low - 0.5, "to": high + 0.5}), unit))
    return np.clip(values, low, high)


def filled_names(sweep: dict[str, Any]) -> Iterator[str]:
    """The parameters of every space-filling design in a valid sweep, inside named levels too."""
    for name, value in sweep.items():
        if plain_name(name) in KINDS:
            yield from (parameter for group in listed(value) for parameter in group["parameters"])
        elif name != "zip" and isinstance(value, dict) and isinstance(value.get("levels"), dict):
            for settings in value["levels"].values():
                yield from filled_names(settings or {})
