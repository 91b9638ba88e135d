"""The ways to write a factor's values: steps, a count between two ends, or random draws."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from itertools import accumulate, repeat
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from metasweep.kernels import streams
from metasweep.settings import Count, Number, SettingError, Settings

Floats = NDArray[np.float64]

MOST_LEVELS = 2_000_000  # the values of all factors together
_MOST_LOG_LEVELS = 100_000  # each is worked out in decimal arithmetic
EXACT = Context(prec=40)


def _decimal(value: float) -> Fraction:
    """The number as it was typed, so that seven steps of 0.01 are 0.07."""
    return Fraction(repr(value))


def _progression(first: Fraction, step: Fraction, count: int) -> Floats:
    denominator = math.lcm(first.denominator, step.denominator)
    start, stride = int(first * denominator), int(step * denominator)
    if max(denominator, abs(start) + abs(stride) * count) < 2**53:
        return (start + stride * np.arange(count)) / denominator
    return np.fromiter(((start + stride * index) / denominator for index in range(count)), np.float64, count)


class Span(Settings):
    start: Number = Field(alias="from")
    to: Number
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _positive_for_log(self) -> Self:
        if self.scale == "log" and min(self.start, self.to) <= 0:
            raise SettingError("scale", "a log scale needs both ends above zero")
        return self


class Range(Span):
    step: Number | None = None
    count: Count | None = None

    @model_validator(mode="after")
    def _one_spacing(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("a range needs either step or count beside from and to")
        if self.step is not None and self.scale == "log":
            raise SettingError("scale", "a log scale goes with count, not step")
        if self.scale == "log" and (self.count or 0) > _MOST_LOG_LEVELS:
            raise SettingError("count", f"a log scale may have {_MOST_LOG_LEVELS:,} values")
        if self.step == 0:
            raise SettingError("step", "must not be zero")
        if self.step and self.to != self.start and (self.to > self.start) != (self.step > 0):
            raise SettingError("step", f"has the wrong sign: {self.step:g} leads away from {self.to:g}")
        if self.count == 1 and self.to != self.start:
            raise SettingError("count", "must be at least 2 to hold both ends")
        return self

    @property
    def size(self) -> int:
        return self.count or int((_decimal(self.to) - _decimal(self.start)) / _decimal(self.step or 1.0)) + 1

    def values(self, key: streams.Keys) -> Floats:
        first, gaps = _decimal(self.start), max(self.size - 1, 1)
        if self.scale == "linear":
            step = _decimal(self.step) if self.step else (_decimal(self.to) - first) / gaps
            return _progression(first, step, self.size)
        low, high = Decimal(repr(self.start)), Decimal(repr(self.to))
        ratio = EXACT.power(EXACT.divide(high, low), EXACT.divide(1, gaps))
        return np.fromiter(map(float, accumulate(repeat(ratio), EXACT.multiply, initial=low)), np.float64, self.size)


class Uniform(Settings):
    uniform: tuple[Number, Number]
    count: Count | None = Field(default=None, description="Draw this many, once. Without it, every run draws afresh")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.uniform[1] - self.uniform[0] < math.inf:
            raise SettingError("uniform", "takes [low, high], with the lower bound first")
        return self

    @property
    def size(self) -> int:
        return self.count or 1

    def draw(self, keys: streams.Keys) -> Floats:
        low, high = self.uniform
        return np.minimum(low + (high - low) * streams.uniform(keys, self.size), high)

    def values(self, key: streams.Keys) -> Floats:
        """A larger count keeps the earlier values, so such a sweep can be extended."""
        return self.draw(key)[0]
