"""The colour of a series: the log–log slope of its power spectrum by Welch's method (1967). Red is negative."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels import portable
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import (
    NEVER,
    Measure,
    Needs,
    Observer,
    PlaceSetting,
    Subject,
    Watched,
    check_burn_in,
    check_length,
    check_place,
    check_span,
    needs_place,
)
from metasweep.measures.correction import Correction
from metasweep.measures.cycles import cycles_of
from metasweep.measures.recording import Recording
from metasweep.measures.times import Span, Time, in_generations

# Less power than this, relative to the series, is the rounding of a settled orbit.
_ROUNDING = 1e-24
# Leakage from a line is at least this much weaker than the line at most frequencies.
_LEAKY = 1e4


@kernel
def _find_cycles(series: Array, least: int, periods: Array) -> None:
    """The period with which each series repeats over its last `least` values, and three cycles or more; or 0."""
    length = series.shape[1]
    for run in range(len(series)):
        x = series[run]
        low = high = x[length - 1]
        for index in range(length - least, length):
            low, high = min(low, x[index]), max(high, x[index])
        tolerance = 1e-6 * (high - low) + 1e-12 * max(high, -low)
        for lag in range(1, length // 3 + 1):
            index, first = length - 1, max(length - max(least, 3 * lag) + lag, lag)
            while index >= first and abs(x[index] - x[index - lag]) <= tolerance:
                index -= 1
            if index < first:
                periods[run] = lag
                break


class Spectrum(Measure):
    """The slope of a least-squares line through log power, at every frequency but zero and Nyquist's.

    The power is Welch's (1967) estimate. Rest, a cycle and a quasi-periodic orbit have lines and no continuous
    spectrum, so their slope is null.

    It misleads when the series holds a transient, so set `burn_in`; and when the spectrum has peaks or bends,
    which one slope cannot describe. Its last digits come from NumPy's FFT, and differ between x86 and ARM.
    """

    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(version=2, columns=("",), fault="gave a slope to cycles, which have none"),
    )

    of: PlaceSetting = "total"
    burn_in: Time = 0
    segment: Span = Field(default=256, description="The length of each Hann window; they overlap by half")

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.float64()}

    def needs(self) -> Needs:
        return needs_place(self.of)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        check_burn_in(self.burn_in, subject)
        check_span("segment", self.segment, 8, subject)
        own = in_generations(self, subject.clock)
        check_length("segment", f"a segment of {self.segment:,} after the burn-in", own.burn_in + own.segment, subject)

    def memory(self, generations: int, patches: int) -> float:
        return 16 * generations + 48 * self.segment

    def observer(self, watched: Watched) -> Observer:
        own = in_generations(self, watched.clock)
        return Recording(
            watched, self.of, own.burn_in, lambda series: own._slopes(to_runs(series, watched.runs), watched)
        )

    def power(self, series: Array, tapers: int = 1) -> tuple[Array, Array]:
        """The inner frequencies, and the one-sided density of each row of `series` there.

        This is `scipy.signal.welch`, whose window and complex products differ in the last bit between CPUs.
        With more `tapers`, the window is applied that often, and leaks far less.
        """
        window = np.prod([0.5 - 0.5 * portable.cos_turns(np.arange(self.segment) / self.segment)] * tapers, axis=0)
        inner = np.arange(1, (self.segment + 1) // 2)
        starts = range(0, series.shape[1] - self.segment + 1, self.segment - self.segment // 2)
        power = np.zeros((len(series), len(inner)))
        for start in starts:
            # Less its first value, a constant segment is exactly zero.
            piece = np.ascontiguousarray(series[:, start : start + self.segment] - series[:, start, None])
            waves = np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * window)[:, inner]
            power += waves.real * waves.real + waves.imag * waves.imag
        return inner / self.segment, power * (2 / len(starts) / (window * window).sum())

    def without_slope(self, series: Array, power: Array) -> dict[int, str]:
        """The rows of `series` that have no continuous spectrum, each with the reason."""
        lines = ~(power.min(axis=1) > _ROUNDING * np.abs(series).max(axis=1) ** 2)
        if len(wide := np.flatnonzero(~lines & (power.max(axis=1) > _LEAKY * power.min(axis=1)))):
            # Real power is the same through any window.
            lines[wide] = np.median(self.power(series[wide], tapers=3)[1] / power[wide], axis=1) < 0.1
        reasons = dict.fromkeys(np.flatnonzero(lines).tolist(), "no slope, as many frequencies have no power")
        periods = np.zeros(len(series), dtype=np.int64)
        _find_cycles(np.ascontiguousarray(series), min(max(self.segment, 64), series.shape[1]), periods)
        for run in np.flatnonzero(periods).tolist():
            ending = "at rest" if periods[run] == 1 else f"by repeating every {periods[run]} generations"
            reasons[run] = f"no slope, as the series ends {ending}"
        return reasons

    def _slopes(self, series: Array, watched: Watched) -> dict[str, Any]:
        frequencies, power = self.power(series)
        x = portable.log(frequencies)
        x -= x.mean()
        slopes, reasons = (portable.log(power) * x).sum(axis=1) / (x * x).sum(), self.without_slope(series, power)
        if watched.clock.continuous:
            reasons = _in_continuous_time(series, power, watched, list(reasons))
        slopes[list(reasons)] = np.nan
        return {"": slopes, "message": reasons}


def _in_continuous_time(series: Array, power: Array, watched: Watched, without: list[int]) -> dict[int, str]:
    """A cycle need not keep step with the outputs, and then its folded harmonics can pass for a continuous spectrum."""
    reasons = dict.fromkeys(
        without, "no slope, as the series ends at rest or on a cycle, or is too smooth for its interval"
    )
    if watched.probe.tolerance:
        faint = np.flatnonzero(~(power.min(axis=1) > (watched.probe.tolerance * np.abs(series).max(axis=1)) ** 2))
        reasons = dict.fromkeys(faint.tolist(), "no slope, as some frequencies hold only the solver's error") | reasons
        runs = np.setdiff1d(np.flatnonzero(watched.fate.diverged == NEVER), np.array(list(reasons), dtype=np.int64))
        cycling = runs[~np.isnan(cycles_of(watched, runs).periods)]
        reasons |= dict.fromkeys(cycling.tolist(), "no slope, as the series ends on a cycle")
    return reasons
