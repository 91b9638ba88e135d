"""Designs that spread a few points evenly over many parameters."""

import warnings
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from metasweep.kernels import streams
from metasweep.settings import Count, Settings
from metasweep.spec.values import EXACT, Floats, Span

KINDS = ("latin-hypercube", "sobol")


def _span(value: Any) -> Any:
    return dict(zip(("from", "to"), value, strict=True)) if isinstance(value, list) and len(value) == 2 else value


class SpaceFilling(Settings):
    count: Count = Field(le=2**20, description="For sobol, best a power of two")
    parameters: dict[str, Annotated[Span, BeforeValidator(_span, json_schema_input_type=Span | list[float])]] = Field(
        min_length=1, max_length=100
    )

    def points(self, kind: str, key: streams.Keys) -> dict[str, Floats]:
        from scipy.stats import qmc

        # In the order of their names, so that reordering the spec changes no run.
        names = sorted(self.parameters)
        random = np.random.default_rng(int(streams.branch(key, " ".join(names))[0]))
        with warnings.catch_warnings(action="ignore"):  # about powers of two, which the docs explain
            unit = (qmc.Sobol if kind == "sobol" else qmc.LatinHypercube)(len(names), rng=random).random(self.count)
        return {name: _stretch(span, unit[:, names.index(name)]) for name, span in self.parameters.items()}


def _stretch(span: Span, unit: Floats) -> Floats:
    if span.scale == "linear":
        values = span.start + (span.to - span.start) * unit
    else:
        from metasweep.kernels import portable

        low, high = (float(EXACT.ln(Decimal(end))) for end in (span.start, span.to))
        values = portable.exp(low + (high - low) * unit)
    return np.clip(values, min(span.start, span.to), max(span.start, span.to))
