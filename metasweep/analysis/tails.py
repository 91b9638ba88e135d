"""Mean lifetimes at several settings, where some runs were cut short.

A censored run enters with the time that it is expected to last. That comes from a gamma distribution, fitted by
likelihood to the runs that outlast the first quarter of a setting's events, with one shape for all settings. Early
events are no guide: transient chaos ends at a constant rate only after a delay.
"""

from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from metasweep.analysis.gamma_times import log_density, outlasting
from metasweep.analysis.intervals import Z

_SHAPES = np.log([0.1, 1e6])
_REACH = 16.0  # of the search for a mean's logarithm, to either side of the times


def onsets(point: Any, times: Any, cut: Any) -> Any:
    """Where each point's tail begins: at the first quartile of its events, or at a censored time before that."""
    found = np.full(point.max() + 1, np.inf)
    np.minimum.at(found, point[cut], times[cut])
    order = np.lexsort((times[~cut], point[~cut]))
    counts = np.bincount(point[~cut], minlength=len(found))
    quartiles = times[~cut][order][(np.cumsum(counts) - counts + counts // 4)[counts > 0]]
    found[counts > 0] = np.minimum(found[counts > 0], quartiles)
    return found


class Tails:
    """`point` numbers the settings from 0. Each needs an event beyond its onset."""

    def __init__(self, point: Any, times: Any, cut: Any, onset: Any) -> None:
        self._point, self._times, self._cut = point, times, cut
        self._ended = ~cut & (times > onset[point])
        tiny = 1e-12 * times.max()  # stands for a time of 0
        self._logs, self._onset = np.log(np.maximum(times, tiny)), np.log(np.maximum(onset, tiny))
        self._events, self._sums = self._sum(self._ended), self._sum(self._ended * times)
        self._entered = self._sum(self._ended | cut)
        # A sweep censors all its runs at one time, so these are few.
        pairs, self._pair, self._repeats = np.unique(
            np.column_stack([point[cut], self._logs[cut]]), axis=0, return_inverse=True, return_counts=True
        )
        self._pair, self._cut_point, self._cut_log = self._pair.ravel(), pairs[:, 0].astype(int), pairs[:, 1]

    def _sum(self, values: Any) -> Any:
        return np.bincount(self._point, values)

    def _levels(self, shape: float) -> Any:
        """The logarithms of the gamma means that are most likely, by bisection on their scores."""
        levels, step = np.log(self._sums / self._events), _REACH
        while (step := step / 2) > 1e-7:
            waiting = self._repeats * outlasting(shape, self._cut_log - levels[self._cut_point])[1]
            score = shape * (self._sums * np.exp(-levels) - self._events)
            score += np.bincount(self._cut_point, waiting, len(levels))
            score -= self._entered * outlasting(shape, self._onset - levels)[1]
            levels = levels + step * np.sign(score)
        return levels

    def _log_likelihoods(self, shape: float, levels: Any) -> Any:
        """Each run's, given that it reached the onset."""
        found = np.where(self._ended, log_density(shape, self._logs - levels[self._point]), 0)
        found[self._cut] = outlasting(shape, self._cut_log - levels[self._cut_point])[0][self._pair]
        return found - (self._ended | self._cut) * outlasting(shape, self._onset - levels)[0][self._point]

    def _completed(self, shape: float, levels: Any) -> Any:
        slopes = outlasting(shape, self._cut_log - levels[self._cut_point])[1]
        times = self._times.copy()
        times[self._cut] = (np.exp(levels[self._cut_point]) * (1 + slopes / shape))[self._pair]
        return times

    def _around(self, settings: list[tuple[float, Any]], step: float) -> tuple[Any, Any, Any]:
        """From a step below, at and above the fit: each run's score and information, and each ln mean's slope."""
        below, at, above = (self._log_likelihoods(*own) for own in settings)
        low, high = (np.log(self._sum(self._completed(*own))) for own in settings[::2])
        return (above - below) / (2 * step), (2 * at - above - below) / step**2, (high - low) / (2 * step)

    def fit(self) -> tuple[Any, Any, Any, Any]:
        """The completed times, and how errors reach each point's ln mean.

        Those are each run's influence through its own point's tail, its influence on ln shape, and each point's slope
        in ln shape.
        """

        def profiled(log_shape: float) -> tuple[float, Any]:
            return np.exp(log_shape), self._levels(np.exp(log_shape))

        def loss(log_shape: float) -> float:
            return float(-self._log_likelihoods(*profiled(log_shape)).sum())

        best = minimize_scalar(loss, bounds=_SHAPES, method="bounded", options={"xatol": 0.01}).x
        shape, levels = profiled(best)
        step = 0.01 / np.sqrt(max(shape, 1))
        scores, information, slopes = self._around([(shape, levels + own) for own in (-step, 0, step)], step)
        through_tail = scores * (slopes / np.maximum(self._sum(information), 1e-9))[self._point]
        scores, information, _ = self._around([profiled(best - 0.1), (shape, levels), profiled(best + 0.1)], 0.1)
        # A flat likelihood still leaves the shape within its bounds.
        through_shape = scores / max(information.sum(), 0.1)
        # A smaller shape lengthens a tail far more than a larger one shortens it, and the likelihood is flatter that
        # way. So the slope is the one that reaches the smallest shape within the 95 % interval of its profile.
        limit, least = loss(best) + Z**2 / 2, _SHAPES[0] - 0.1
        if loss(least) > limit:
            least = brentq(lambda own: loss(own) - limit, least, best, xtol=0.01)
        completed = self._completed(shape, levels)
        lengthening = np.log(self._sum(self._completed(*profiled(least))) / self._sum(completed))
        slopes = -lengthening / (Z * max(float(np.linalg.norm(through_shape)), 1e-9))
        return completed, through_tail, through_shape, slopes
