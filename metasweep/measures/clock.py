"""From generations, which the engine counts, to a model's own time. In continuous time they are its outputs."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import pyarrow as pa

# A time this close to a whole number of intervals is one.
_CLOSE = 1e-12


@lru_cache(maxsize=1024)
def as_fraction(time: float) -> tuple[float, float]:
    """The simple fraction that was meant, such as 1/10 or 1/365, so that its multiples are rounded only once."""
    simple = Fraction(time).limit_denominator(10**7)
    is_meant = simple.numerator < 2**26 and math.isclose(simple, time, rel_tol=4e-16)
    return (float(simple.numerator), float(simple.denominator)) if is_meant else (time, 1.0)


@dataclass(frozen=True)
class Clock:
    interval: float = 1.0
    continuous: bool = False  # its times are real numbers

    @property
    def time_type(self) -> pa.DataType:
        return pa.float64() if self.continuous else pa.int64()

    def times(self, generations: Any) -> Any:
        if not self.continuous:
            return generations
        numerator, denominator = as_fraction(self.interval)
        return generations * numerator / denominator

    def within(self, time: float) -> int:
        """The generations that have ended by then."""
        return math.floor(time / self.interval * (1 + _CLOSE)) if self.continuous else int(time)

    def nearest(self, length: float) -> int:
        return round(length / self.interval) if self.continuous else round(length)

    def when(self, generation: int) -> str:
        return f"by time {self.times(generation):.10g}" if self.continuous else f"in generation {generation}"

    def span(self, generations: float) -> str:
        return f"{self.times(generations):,.12g} {'units of time' if self.continuous else 'generations'}"
