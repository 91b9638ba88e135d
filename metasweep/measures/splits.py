"""The best split of a series into two levels, and how far they lie apart for the series' own fluctuations."""

from dataclasses import dataclass

import numpy as np

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array

# Roughness is taken between means of this share of the series. Between single values, survey error would hide a drift.
WINDOWS = 32
# Another swing of the series counts as this many standard errors.
_SWING = 2.0


@helper
def _cumulate(x: Array, scale: float, sums: Array) -> None:
    """The running sums of the deviations from the mean, in units of `scale`. A constant gives exact zeros."""
    mean = 0.0
    for value in x:
        mean += value - x[0]
    mean /= len(x)
    sums[0] = total = 0.0
    for t in range(len(x)):
        total += (x[t] - x[0] - mean) / scale
        sums[t + 1] = total


@helper
def _explained(sums: Array, split: int) -> float:
    """The sum of squares that two means explain."""
    length = len(sums) - 1
    return float(sums[split] * sums[split] * length / (split * (length - split)))


@helper
def _wandering(sums: Array) -> float:
    """The sum of squares of one level's running sums about its own mean."""
    length, squares = len(sums) - 1, 0.0
    mean = (sums[length] - sums[0]) / length
    for t in range(length):
        away = sums[t] - sums[0] - mean * t
        squares += away * away
    return squares


@helper
def _widest_swing(sums: Array, width: int) -> float:
    """The furthest that a mean of `width` values in a row lies from their level's."""
    length, widest = len(sums) - 1, 0.0
    expected = (sums[length] - sums[0]) / length * width
    for t in range(length - width + 1):
        widest = max(widest, abs(sums[t + width] - sums[t] - expected))
    return widest / width


@helper
def _error(own: Array, other: Array, own_wandering: float, pooled: float) -> float:
    """The variance of one level's mean. Each level has its own, since abundances fluctuate more where they are high."""
    length = len(own) - 1
    # White noise wanders by a sixth of its variance times the square of its length.
    variance = 6 * max(own_wandering / length / length, pooled) / length
    if len(own) < len(other):
        # A cycle does not wander at all, and its first crest would pass for a level.
        swing = _widest_swing(other, length) / _SWING
        variance = max(variance, swing * swing)
    return float(variance)


@helper
def _roughness(sums: Array) -> float:
    """Von Neumann's ratio of moving means: 2 for white noise, and near 0 for a slow drift."""
    length = len(sums) - 1
    width = max((length + WINDOWS // 2) // WINDOWS, 1)
    squares = changes = 0.0
    for t in range(length - width + 1):
        window = sums[t + width] - sums[t]
        squares += window * window
        if t >= width:
            change = window - (sums[t] - sums[t - width])
            changes += change * change
    return changes / (length - 2 * width + 1) / (squares / (length - width + 1)) if squares else 2.0


@helper
def best_split(x: Array, shortest: int, scale: float, sums: Array) -> tuple[int, float, float, float]:
    """The values before the least-squares split, the step there, its contrast, and the series' roughness.

    The contrast is the squared step over its variance. `sums` is one longer than `x`.
    """
    length = len(x)
    _cumulate(x, scale, sums)
    split, most = shortest, -1.0
    for candidate in range(shortest, length - shortest + 1):
        explained = _explained(sums, candidate)
        if explained > most:
            split, most = candidate, explained
    early, late, rest = sums[: split + 1], sums[split:], length - split
    before, after = _wandering(early), _wandering(late)
    pooled = (before + after) / (split * split + rest * rest)
    variance = _error(early, late, before, pooled) + _error(late, early, after, pooled)
    step = -sums[split] / rest - sums[split] / split
    return split, step, step * step / (variance + 1e-300), _roughness(sums)


@helper
def _by_curves(sums: Array) -> float:
    """The largest sum of squares that an exponential explains, from one that is nearly a line to a sudden one."""
    length, most = len(sums) - 1, 0.0
    lifetime = 8.0 * length
    while lifetime > 0.5:
        fading = lifetime / (lifetime + 1)
        weight, weights, squares, from_start, from_end = 1.0, 0.0, 0.0, 0.0, 0.0
        # Cutting the tails short keeps the work in proportion to the length.
        for t in range(min(length, int(16 * (lifetime + 1)))):
            weights, squares = weights + weight, squares + weight * weight
            from_start += weight * (sums[t + 1] - sums[t])
            from_end += weight * (sums[length - t] - sums[length - t - 1])
            weight *= fading
        most = max(most, max(from_start * from_start, from_end * from_end) / (squares - weights * weights / length))
        lifetime /= 2
    return most


@helper
def _unrest(x: Array, split: int) -> float:
    """The range of the longer level's far half, where an approach to it is over."""
    far = x[: split // 2] if 2 * split > len(x) else x[(split + len(x)) // 2 :]
    low = high = far[0]
    for value in far:
        low, high = min(low, value), max(high, value)
    return float(high - low)


@kernel
def _split_each(series: Array, stretches: Array, scales: Array, shortest: int, work: Array, found: Array) -> None:
    for index in range(len(stretches)):
        run, start, stop = stretches[index, 0], stretches[index, 1], stretches[index, 2]
        sums = work[: stop - start + 1]
        split, step, contrast, roughness = best_split(series[run, start:stop], shortest, scales[run], sums)
        explained = _explained(sums, split)
        cramped = max(_explained(sums, split - 1), _explained(sums, split + 1)) > explained
        unrest = _unrest(series[run, start:stop], split) / scales[run]
        for column, value in enumerate((float(split), step, contrast, roughness, explained, unrest, 1.0 * cramped)):
            found[column, index] = value


@kernel
def _curve_each(series: Array, stretches: Array, scales: Array, work: Array, found: Array) -> None:
    for index in range(len(stretches)):
        run, start, stop = stretches[index, 0], stretches[index, 1], stretches[index, 2]
        sums = work[: stop - start + 1]
        _cumulate(series[run, start:stop], scales[run], sums)
        total = 0.0
        for t in range(stop - start):
            total += (sums[t + 1] - sums[t]) * (sums[t + 1] - sums[t])
        found[0, index], found[1, index] = _by_curves(sums), total


@dataclass(frozen=True)
class Splits:
    """For each stretch. Steps and sums of squares are in units of its run's scale."""

    position: Array  # the values of the run up to the split
    step: Array
    contrast: Array
    roughness: Array
    explained: Array
    unrest: Array
    cramped: Array  # a split nearer to an end than is allowed would fit better


def best_splits(series: Array, stretches: Array, scales: Array, shortest: int) -> Splits:
    """Each row of `stretches` is a run of `series`, a start and a stop. `shortest` is 2 or more."""
    found = np.empty((7, len(stretches)))
    _split_each(series, stretches, scales, shortest, np.empty(series.shape[1] + 1), found)
    split, step, contrast, roughness, explained, unrest, cramped = found
    position = stretches[:, 1] + split.astype(np.int64)
    return Splits(position, step, contrast, roughness, explained, unrest, cramped > 0)


def explained_by_curves(series: Array, stretches: Array, scales: Array) -> Array:
    """Two rows: the sum of squares that a trend, a decay or exponential growth explains, and the whole sum."""
    found = np.empty((2, len(stretches)))
    _curve_each(series, stretches, scales, np.empty(series.shape[1] + 1), found)
    return found
