"""The colour of a series: the log–log slope of its power spectrum by Welch's method (1967). Red is negative."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import (
    Measure,
    Needs,
    Observer,
    PlaceSetting,
    Subject,
    Watched,
    check_length,
    check_place,
    needs_place,
)
from metasweep.measures.recording import Recording
from metasweep.settings import Count, Whole

# Less power than this, relative to the series, is the rounding of a settled orbit.
_ROUNDING = 1e-24


class Spectrum(Measure):
    """A least-squares line through every frequency but zero and Nyquist's. Null if any of them has no power."""

    of: PlaceSetting = "total"
    burn_in: Whole = 0
    segment: Count = Field(default=256, ge=8, description="The length of each Hann window; they overlap by half")

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.float64()}

    def needs(self) -> Needs:
        return needs_place(self.of)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        check_length("burn_in", f"a burn-in of {self.burn_in:,}", self.burn_in + 1, subject)
        check_length(
            "segment", f"a segment of {self.segment:,} after the burn-in", self.burn_in + self.segment, subject
        )

    def memory(self, generations: int, patches: int) -> float:
        return 16 * generations + 48 * self.segment

    def observer(self, watched: Watched) -> Observer:
        return Recording(watched, self.of, self.burn_in, lambda series: self._slopes(to_runs(series, watched.runs)))

    def power(self, series: Array) -> tuple[Array, Array]:
        """The inner frequencies, and the one-sided density of each row of `series` there.

        This is `scipy.signal.welch`, whose window and complex products differ in the last bit between CPUs.
        """
        window = 0.5 - 0.5 * portable.cos_turns(np.arange(self.segment) / self.segment)
        inner = np.arange(1, (self.segment + 1) // 2)
        starts = range(0, series.shape[1] - self.segment + 1, self.segment - self.segment // 2)
        power = np.zeros((len(series), len(inner)))
        for start in starts:
            # Less its first value, a constant segment is exactly zero.
            piece = np.ascontiguousarray(series[:, start : start + self.segment] - series[:, start, None])
            waves = np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * window)[:, inner]
            power += waves.real * waves.real + waves.imag * waves.imag
        return inner / self.segment, power * (2 / len(starts) / (window * window).sum())

    def _slopes(self, series: Array) -> dict[str, Any]:
        frequencies, power = self.power(series)
        x = portable.log(frequencies)
        x -= x.mean()
        slopes = (portable.log(power) * x).sum(axis=1) / (x * x).sum()
        return {"": np.where(power.min(axis=1) > _ROUNDING * np.abs(series).max(axis=1) ** 2, slopes, np.nan)}
