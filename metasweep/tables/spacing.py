"""The times of one series as whole steps along an evenly ticking scale."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# Decimal years of months, rounded to two places, are off by an eighth of a step.
_SLACK = 0.2


@dataclass(frozen=True)
class Times:
    """Ascending, with none repeated."""

    positions: Any
    step: float
    unit: str | None = None  # NumPy's, for dates
    dates: Any = None  # as given

    @property
    def _jumps(self) -> Any:
        return np.diff(self.positions) / self.step

    @property
    def steps(self) -> Any:
        """Each one's whole number of steps from the first."""
        return np.append(0, np.cumsum(np.rint(self._jumps)))

    @property
    def uneven(self) -> Any:
        """Those from which the next is no whole number of steps away."""
        jumps = self._jumps
        return np.flatnonzero((np.abs(jumps - np.rint(jumps)) > _SLACK * np.rint(jumps)) | (jumps < 0.5))

    def shown(self, positions: Any) -> Any:
        """Back in the user's terms."""
        if self.unit is None:
            return whole_if_possible(positions)
        dates = np.rint(positions).astype(np.int64).astype(f"datetime64[{self.unit}]")
        if self.unit not in "YM":
            return dates
        nearest = np.minimum(np.searchsorted(self.positions, positions), len(self.positions) - 1)
        return np.where(self.positions[nearest] == positions, self.dates[nearest], dates)


def whole_if_possible(numbers: Any) -> Any:
    is_whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**63)
    return numbers.astype(np.int64) if is_whole.all() else numbers


def _spaced(positions: Any, in_years: bool) -> Times:
    """The step is the lower quartile of the intervals, so that most of them may be gaps."""
    intervals = np.sort(np.diff(positions))
    times = Times(positions, intervals[(len(intervals) - 1) // 4] if len(intervals) else 1.0)
    # Surveys in any odd years are an annual series with gaps.
    return replace(times, step=1.0) if in_years and len(times.uneven) else times


def numbers_spaced(numbers: Any, in_years: bool) -> Times:
    return _spaced(numbers, in_years and bool((numbers == np.rint(numbers)).all()))


def _is_one_season(dates: Any) -> bool:
    return bool(np.ptp(dates.astype("datetime64[M]").astype(np.int64) % 12) <= 6)


def _keeps_to_days(times: Times) -> bool:
    """Whether months must not be tried: a visit missed in a round of four weeks may leave no month without one."""
    intervals = np.diff(times.positions)
    if times.step < 7 or len(times.uneven):
        return False
    return bool(not (intervals % times.step).any() or np.median(intervals) <= 29)


def dates_spaced(dates: Any) -> Times:
    """Counted in whichever unit makes them even, with the fewest gaps.

    Months and years differ in length, so a monthly series is even only in months. One of every 45 days is even only in
    days, though it too has no month twice.
    """
    days = dates.astype("datetime64[D]")
    scales = {}
    for unit in ["M", *["Y"] * _is_one_season(dates), "D", "s"]:
        positions = dates.astype(f"datetime64[{unit}]").astype(np.int64).astype(float)
        if (np.diff(positions) > 0).all():
            scales[unit] = replace(_spaced(positions, unit == "Y"), unit=unit, dates=days)
    if "D" in scales and _keeps_to_days(scales["D"]):
        return scales["D"]
    return min(scales.values(), key=lambda own: (len(own.uneven), (np.diff(own.steps) > 1).sum()))
