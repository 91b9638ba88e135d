"""Abrupt changes of regime, seen as a jump in variance between two adjacent windows (Labra et al. 2003)."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array, aligned, to_lanes, to_runs
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, at, fma, if_greater, larger, load, smaller, splat, store
from metasweep.measures.base import Measure, Observer, Subject, Watched, check_length, check_span
from metasweep.measures.meaning import Meaning
from metasweep.measures.recording import Recording
from metasweep.measures.times import Span, Time, in_generations
from metasweep.settings import Positive

# This share of the series' mean square is added to both variances, or rounding on a settled orbit would be a regime.
FLOOR = 1e-12


@helper
def _variances(x: Rows, length: int, first: int, half: int, tails: Rows, out: Rows) -> None:
    """The variances, times `half`, of the windows that start in the block of `half` values at `first`.

    Each window is the end of this block and the start of the next, summed afresh about a value that it contains.
    Nothing is ever taken out of a running sum, so a constant stretch after a chaotic one gives exactly zero.
    """
    pivot = load(x, first + half - 1)
    total = squares = splat(0.0)
    for offset in range(half - 1, -1, -1):
        deviation = load(x, first + offset) - pivot
        total, squares = total + deviation, fma(deviation, deviation, squares)
        store(tails, 2 * offset, total)
        store(tails, 2 * offset + 1, squares)
    total = squares = splat(0.0)
    for offset in range(min(half, length - half - first + 1)):
        if offset:
            deviation = load(x, first + half + offset - 1) - pivot
            total, squares = total + deviation, fma(deviation, deviation, squares)
        whole = total + load(tails, 2 * offset)
        store(out, offset, fma(whole * (-1.0 / half), whole, squares + load(tails, 2 * offset + 1)))


@kernel
def _scan(series: Array, half: int, threshold: float, work: Array, peaks: Array, ratios: Array) -> None:
    length = series.shape[1]
    for group in range(len(series)):
        x = at(series[group], 0)
        even = odd = splat(0.0)
        for row in range(0, length - 1, 2):
            even, odd = fma(load(x, row), load(x, row), even), fma(load(x, row + 1), load(x, row + 1), odd)
        if length % 2:
            even = fma(load(x, length - 1), load(x, length - 1), even)
        floor = larger((even + odd) * (FLOOR * half / length), 1e-300)
        before, after, tails = at(work, 0), at(work, half), at(work, 2 * half)
        peak = position = switches = above = splat(0.0)
        _variances(x, length, 0, half, tails, before)
        for first in range(half, length - half + 1, half):
            _variances(x, length, first, half, tails, after)
            for offset in range(min(half, length - half - first + 1)):
                a, b = load(before, offset), load(after, offset)
                ratio = (larger(a, b) + floor) / (smaller(a, b) + floor)
                position = if_greater(ratio, peak, float(first + offset), position)
                peak = larger(ratio, peak)
                switches = if_greater(ratio, threshold, switches + (1.0 - above), switches)
                above = if_greater(ratio, threshold, 1.0, 0.0)
                if ratios.shape[1]:
                    store(ratios[group], first + offset - half, ratio)
            before, after = after, before
        for row, value in enumerate((peak, position, switches)):
            store(peaks[group], row, value)


class VarianceRatio(Measure):
    """Flagged when the peak ratio exceeds `threshold` and lies later than generation `after`.

    At each split of the total abundance, the larger variance of the two adjacent windows is divided by the smaller
    (Labra et al. 2003). A run that is not flagged has no time: it may have settled at once, or never.

    It misleads on a shift in the mean alone, which it can miss; on cycles longer than a window; and on a smooth
    decline, whose variance falls as fast as in a change of regime.
    """

    classifies: ClassVar[bool] = True

    half_window: Span = Field(default=1000, description="The length of each of the two windows")
    threshold: Positive = Field(default=10.0, ge=1)
    after: Time = 0

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.bool_(), "_time": self._time_type, "_ratio": pa.float64(), "_switches": pa.int64()}

    def meanings(self) -> dict[str, Meaning]:
        return {
            "_time": Meaning(
                low=max(self.half_window, self.after + (not self._continuous)), before_end=self.half_window
            ),
            "_ratio": Meaning(low=1),
            "_switches": Meaning(low=0),
        }

    def check(self, subject: Subject) -> None:
        check_span("half_window", self.half_window, 2, subject)
        own, unit = in_generations(self, subject.clock), "time" if subject.clock.continuous else "generation"
        check_length("half_window", f"a window of two halves of {self.half_window:,}", 2 * own.half_window, subject)
        check_length("after", f"a peak after {unit} {self.after:,}", own.after + own.half_window + 1, subject)

    def memory(self, generations: int, patches: int) -> float:
        return 8 * (generations + 4 * self.half_window)

    def observer(self, watched: Watched) -> Observer:
        def measure(series: Array) -> dict[str, Any]:
            own = in_generations(self, watched.clock)
            columns = own._columns(own._peaks(series, watched.runs)[0])
            return columns | {"_time": watched.clock.times(columns["_time"])}

        return Recording(watched, "total", 0, measure)

    def _peaks(self, series: Array, runs: int, curves: bool = False) -> tuple[Array, Array]:
        groups, length, _ = series.shape
        peaks, ratios = aligned(groups, 3, LANES), aligned(groups, (length - 2 * self.half_window + 1) * curves, LANES)
        _scan(series, self.half_window, self.threshold, aligned(4 * self.half_window, LANES), peaks, ratios)
        return to_runs(peaks, runs), to_runs(ratios, runs)

    def _columns(self, peaks: Array) -> dict[str, Any]:
        peak, position, switches = peaks.T
        flagged = (peak > self.threshold) & (position > self.after)
        return {"": flagged, "_time": np.where(flagged, position, np.nan), "_ratio": peak, "_switches": switches}

    def of(self, series: Array) -> dict[str, Any]:
        """The columns for series shaped (count, length), and `_position`: the peak's split, flagged or not."""
        peaks = self._peaks(to_lanes(series), len(series))[0]
        return self._columns(peaks) | {"_position": peaks[:, 1]}

    def curve(self, series: Array) -> Array:
        """One series' ratio at the splits k = half_window … length − half_window."""
        return self._peaks(to_lanes(series[None]), 1, curves=True)[1][0]
