"""Whether series shift from one level to another: the verdict that sweeps and users' own series share."""

from dataclasses import dataclass

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.chance_splits import LEAST_P, chances
from metasweep.measures.splits import best_splits, explained_by_curves

LEVEL = 0.05
SHORTEST = 5
# A step under this share of the largest value is rounding.
ROUNDING = 1e-12
# Nine in ten random walks are smoother than this.
_DRIFTING = 0.6
# Two shifts are picked from many pairs, so they must be this much less likely than one.
_PAIRS = 10
# A step that beats a gradual change by less contrast than this, about three standard errors, may owe that to chance.
_CLEAR = 10
_FEWEST_NEARBY = 100
# A level that moves by less than this share of the step is at rest.
_AT_REST = 1e-3

# What a yes or a no alone would hide.
NOTES = {
    "trend": "no shift, as a trend or a smooth approach fits better than a step",
    "drift": "no shift can be told, as the series drifts as slowly as a random walk, a long cycle or several levels do",
    "edge": "no shift, as the best split would leave a level shorter than is allowed",
    "outlier": "no shift is found, but one value holds most of the variance and may hide one; try logarithms",
    "maybe trend": "the mean changes, but a trend fits nearly as well as this step",
    "several": "there may be more shifts than this one, and then the means before and after it mix levels",
}


def fewest_values(shortest: int) -> int:
    return 2 * max(shortest, SHORTEST)


@dataclass(frozen=True)
class Shifts:
    """For each series. Where there is no shift, `position`, `before` and `after` are NaN."""

    found: Array
    position: Array  # the values before the shift
    before: Array
    after: Array
    p: Array
    note: Array  # a key of NOTES, or empty


class _Judge:
    """Tests stretches of some series, each for one step."""

    def __init__(self, series: Array, shortest: int, resolution: float) -> None:
        self._series, self._shortest, self._resolution = series, shortest, resolution
        largest = np.maximum(series.max(axis=1), -series.min(axis=1))
        self._scales = np.where(largest > 0, largest, 1.0)

    def test(self, runs: Array, starts: Array | int, stops: Array | int) -> tuple[Array, Array, Array]:
        """Each stretch's best split, its p and its note."""
        stretches = np.column_stack(np.broadcast_arrays(runs, starts, stops)).astype(np.int64, order="C")
        splits = best_splits(self._series, stretches, self._scales, self._shortest)
        moves = np.abs(splits.step) > self._resolution
        lengths, p = stretches[:, 2] - stretches[:, 1], np.ones(len(runs))
        p[moves] = chances(splits.contrast[moves], splits.roughness[moves], lengths[moves], self._shortest)
        drifts = moves & (splits.roughness < _DRIFTING)
        rests = moves & (splits.unrest < _AT_REST * np.abs(splits.step))
        asked, (by_curve, total) = (p <= LEVEL) | drifts | rests, np.zeros((2, len(runs)))
        by_curve[asked], total[asked] = explained_by_curves(self._series, stretches[asked], self._scales)
        lead = splits.explained - by_curve
        # A step that halves what the curve leaves unexplained is plainly the better, whatever its error.
        plain = 2 * lead > total - by_curve
        # No autoregression comes to rest, so for a series that does, the shape alone decides.
        p[rests & plain] = LEAST_P
        found = p <= LEVEL
        gradual, cramped = lead < 0, found & splits.cramped
        close = found & ~plain & (splits.contrast * lead < _CLEAR * splits.explained)
        p[gradual | cramped] = 1
        notes = np.select([gradual, cramped, close, drifts & ~found], ["trend", "edge", "maybe trend", "drift"], "")
        return splits.position, p, notes

    def main_shift(self) -> tuple[Array, Array, Array]:
        """Like `test`, of the whole series. A brief level must also pass among its neighbours alone.

        Against a long rest, the smooth first swing of a damped oscillation would look like an abrupt step.
        """
        count, length = self._series.shape
        position, p, notes = self.test(np.arange(count), 0, length)
        nearby = np.maximum(4 * np.minimum(position, length - position), _FEWEST_NEARBY)
        runs = np.flatnonzero((p <= LEVEL) & (2 * nearby <= length))
        starts = np.where(2 * position[runs] < length, 0, length - nearby[runs])
        _, nearby_p, nearby_notes = self.test(runs, starts, starts + nearby[runs])
        p[runs] = np.maximum(p[runs], nearby_p)
        notes[runs] = np.where(nearby_p > LEVEL, nearby_notes, notes[runs])
        return position, p, notes

    def second_shift(self, position: Array, is_early: bool) -> tuple[Array, Array]:
        """The runs with a clear shift on one side of `position`, and the p of both shifts together.

        A second shift passes for fluctuation and hides the first, so that is tested again without what lies beyond.
        """
        length = self._series.shape[1]
        runs = np.flatnonzero((position if is_early else length - position) >= fewest_values(self._shortest))
        side = (0, position[runs]) if is_early else (position[runs], length)
        second, second_p, _ = self.test(runs, *side)
        runs, second, second_p = (own[second_p <= LEVEL / _PAIRS] for own in (runs, second, second_p))
        rest = (second, length) if is_early else (0, second)
        again, first_p, _ = self.test(runs, *rest)
        confirmed = np.abs(again - position[runs]) < self._shortest
        return runs, np.where(confirmed, _PAIRS * np.maximum(first_p, second_p), 1)


def _has_outlier(series: Array, resolution: float) -> Array:
    """Not the first value, which is where any run that settles at once stands out."""
    means, (least, most) = series.mean(axis=1), (own(series[:, 1:], axis=1) for own in (np.min, np.max))
    furthest = np.maximum(most - means, means - least)
    return np.asarray(
        (furthest**2 > series.shape[1] * series.var(axis=1) / 2) & (furthest > resolution * np.abs(means))
    )


def mean_shifts(series: Array, shortest: int = SHORTEST, resolution: float = ROUNDING) -> Shifts:
    """For finite series shaped (count, length), with `fewest_values` or more. `MeanShift` gives the method."""
    series = np.require(series, np.float64, ["C", "W"])
    judge, several = _Judge(series, shortest, resolution), np.zeros(len(series), dtype=bool)
    position, p, notes = judge.main_shift()
    for is_early in True, False:
        runs, both = judge.second_shift(position, is_early)
        p[runs], several[runs] = np.minimum(p[runs], both), True
    found = p <= LEVEL
    before, after = np.full((2, len(series)), np.nan)
    for run in np.flatnonzero(found):
        before[run], after[run] = series[run, : position[run]].mean(), series[run, position[run] :].mean()
    notes = np.where(found & several, "several", notes).astype(object)
    plain = np.flatnonzero(~found & (notes == ""))
    notes[plain[_has_outlier(series[plain], resolution)]] = "outlier"
    return Shifts(found, np.where(found, position, np.nan), before, after, p, notes)
