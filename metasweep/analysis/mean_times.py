"""What a scaling law is fitted to: the mean time at each x with its variance, or single times where runs are few."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.tails import Tails, onsets

_REPLICATED = 8  # runs at a typical x, from which on each x tells its own variance
_PRIOR = 20  # the runs that the pooled variance is worth, beside a point's own


@dataclass(frozen=True)
class Points:
    x: Any
    time: Any  # a mean or a single time; for a bound, what the mean probably exceeds
    variance: Any  # of ln time by chance; 0 where the points' scatter about the law has to tell
    bound: Any  # whether the time is only a lower bound
    lasted: Any  # for a bound, the time that its runs were seen to last
    censored: Any  # the share of each point's runs
    replicated: bool
    exact: bool  # whether the times are known to have no scatter
    units: int  # the independent ones behind all points
    # From weights for the measured points' errors in ln time, and those errors as the residuals show them, to each
    # unit's part in the weighted sum.
    by_unit: Callable[[Any, Any], Any]

    @property
    def values(self) -> int:
        """The number of values of x with a measured time."""
        return len(np.unique(self.x[~self.bound]))


def _singles(x: Any, times: Any, cut: Any, units: Any, exact: bool) -> Points:
    def by_unit(weights: Any, residuals: Any) -> Any:
        return np.bincount(units, weights * residuals)

    return Points(x, times, np.zeros(len(x)), cut, times, cut * 1.0, False, exact, len(np.unique(units)), by_unit)


def _means(values: Any, point: Any, times: Any, cut: Any, units: Any) -> Points | None:
    """None where no x has events enough to show how its times are spread."""
    runs, events = np.bincount(point), np.bincount(point, ~cut)
    onset = onsets(point, times, cut)
    has_tail = np.bincount(point, ~cut & (times > onset[point])) > 0
    bound = (events < runs) & ~has_tail
    if not (telling := ~bound & (events >= _REPLICATED / 2)).any():
        return None
    completed, own, on_shape, by_shape = times.copy(), np.zeros(len(times)), np.zeros(len(times)), np.zeros(len(runs))
    if (has_tail & (events < runs)).any():
        rows, renumbered = has_tail[point], np.cumsum(has_tail) - 1
        tails = Tails(renumbered[point[rows]], times[rows], cut[rows], onset[has_tail])
        completed[rows], own[rows], on_shape[rows], by_shape[has_tail] = tails.fit()
    means = np.bincount(point, completed) / runs
    own += (completed / means[point] - 1) / runs[point]

    # Runs of one unit err together.
    cells, cell = np.unique(point * (units.max() + 1) + units, return_inverse=True)
    cell_point = cells // (units.max() + 1)
    sizes = np.bincount(cell_point)
    unbiased = sizes / np.maximum(sizes - 1, 1)
    variance = np.bincount(cell_point, np.bincount(cell, own) ** 2) * unbiased
    units_on_shape = np.bincount(units, on_shape)
    if (whole := (events == runs) & (sizes > 1)).any():
        # Few runs give a variance that is often much too small, and so a weight that is much too large.
        pooled = np.average((variance * sizes)[whole], weights=sizes[whole] - 1)
        moderated = ((sizes - 1) * variance + _PRIOR * pooled / sizes) / (sizes - 1 + _PRIOR)
        variance = np.where(events == runs, moderated, variance)
    variance += by_shape**2 * (units_on_shape @ units_on_shape)

    # Where all runs outlast a time, the mean is taken to lie as far above it as the longest measured mean lies above
    # its own third earliest event. That errs low, and holds for narrow lifetimes as for exponential ones.
    longest = np.flatnonzero(telling)[np.argmax(means[telling])]
    early = np.sort(completed[point == longest])[2] / means[longest]
    lasted = np.full(len(runs), np.inf)
    np.minimum.at(lasted, point, times)
    headroom = np.clip(np.minimum(sizes / sizes[longest], 1) / max(early, 1e-9), 1, sizes)
    time = np.where(bound, lasted * headroom, means)
    variance = np.where(bound, np.clip(1 - early, 0.01, 1) ** 2, variance)

    def by_unit(weights: Any, residuals: Any) -> Any:
        weights = np.where(bound, 0, weights)
        return np.bincount(units, weights[point] * own) + (weights @ by_shape) * units_on_shape

    return Points(values, time, variance, bound, lasted, 1 - events / runs, True, False, len(np.unique(units)), by_unit)


def mean_times(x: Any, times: Any, cut: Any, units: Any, certain: bool) -> tuple[Points, int]:
    """`units` numbers the independent runs or sets of runs, and `certain` says that the model draws nothing.

    Also gives the number of runs left out for a time of 0 that no mean takes up, and that so has no logarithm.
    """
    values, first, point = np.unique(x, return_index=True, return_inverse=True)
    if (times == times[first][point]).all() and (cut == cut[first][point]).all():
        exact = certain or bool((np.bincount(point, ~cut) > 1).any())
        rows = first[times[first] > 0]
        return _singles(x[rows], times[rows], cut[rows], units[rows], exact), int((times == 0).sum())
    sizes = np.bincount(np.unique(point * (units.max() + 1) + units) // (units.max() + 1))
    if np.median(sizes) >= _REPLICATED:
        rows = (np.bincount(point, times * ~cut) > 0)[point] | (np.bincount(point, times == 0) == 0)[point]
        values, point = np.unique(x[rows], return_inverse=True)
        if rows.any() and (points := _means(values, point, times[rows], cut[rows], units[rows])):
            return points, int((~rows).sum())
    rows = times > 0
    return _singles(x[rows], times[rows], cut[rows], units[rows], False), int((~rows).sum())
