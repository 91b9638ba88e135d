"""Each group's share or mean with its interval, from independent runs or from units of several."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.groups import Groups
from metasweep.analysis.intervals import design_effect, gamma, t_quantile, wilson
from metasweep.analysis.sampling import Units
from metasweep.measures.meaning import Meaning

log = logging.getLogger(__name__)

# With fewer units, a sample cannot show whether its distribution suits an interval.
FEW = 30
# A mean time whose standard error is a larger share of it is too skewed for Student's interval.
_SKEWED = 0.15


@dataclass(frozen=True)
class Estimate:
    count: Any
    value: Any
    low: Any
    high: Any
    rough: Any  # the groups whose interval rests on too little to be sure of its level
    skewed: bool = False  # whether a larger group is too skewed for its size


class _Parts:
    """The units that have values, each with its mean and its share of its group's runs."""

    def __init__(self, units: Units, values: Any, count: Any) -> None:
        sizes, means, _ = units.parts.moments(values)
        self.group, self.means, self._groups = units.group[sizes > 0], means[sizes > 0], len(count)
        self._weights = sizes[sizes > 0] / count[self.group]
        with np.errstate(all="ignore"):
            # Unequal units are worth fewer equal ones.
            self.effective = count * count / np.bincount(units.group, sizes * 1.0 * sizes, len(count))

    def variance(self, squares: Any) -> Any:
        """Of a group's mean, from each unit's squared deviation. With equal units it is s² / n."""
        with np.errstate(all="ignore"):
            variance = np.bincount(self.group, self._weights**2 * squares / (1 - self._weights), self._groups)
        return np.where(self.effective > 1, variance, np.nan)


def share(groups: Groups, values: Any, units: Units | None, exact: Any) -> Estimate:
    """Wilson's interval, but none in the `exact` groups."""
    count, yes = groups.counts(~np.isnan(values)), groups.counts(values == 1)
    value, low, high = wilson(yes, count)
    # Wilson's interval holds its level on average, but not on one or two events.
    rough = np.isin(np.minimum(yes, count - yes), (1, 2))
    if units:
        parts = _Parts(units, values, count)
        with np.errstate(all="ignore"):
            ratio = parts.variance((parts.means - value[parts.group]) ** 2) / (value * (1 - value) / count)
            effect = design_effect(np.nan if units.copies else ratio, parts.effective, count / parts.effective)
            _, low, high = wilson(yes / effect, count / effect)
        rough |= (parts.effective < FEW) & (count > parts.effective)
    return Estimate(count, value, np.where(exact, np.nan, low), np.where(exact, np.nan, high), rough & ~exact)


def _deviance(ratios: Any) -> Any:
    with np.errstate(all="ignore"):
        return 2 * (ratios - 1 - np.log(ratios))


def _range(groups: Groups, values: Any, meaning: Meaning, latest: Any) -> tuple[Any, Any]:
    """A bound that the values themselves pass, as those of a formula that turns negative do, is no bound."""
    low: Any = -np.inf if meaning.low is None else meaning.low
    high = np.fmin(np.inf if meaning.high is None else meaning.high, latest)
    slack = 1e-12 * (high - low) if np.isfinite(high - low).all() else 0  # for the rounding of a sum of shares
    if np.fmin.reduce(values, initial=np.inf) < low - np.max(slack):
        low = np.where(-groups.largest(-values) < low - slack, -np.inf, low)
    if np.fmax.reduce(values, initial=-np.inf) > np.min(high + slack):
        high = np.where(groups.largest(values) > high + slack, np.inf, high)
    return low, high


def mean(groups: Groups, values: Any, units: Units | None, meaning: Meaning, latest: Any) -> Estimate:
    """Student's interval, or for a skewed time the gamma's, within the range. `latest` is a further bound, or NaN."""
    count, value, squares = groups.moments(values)
    least, most = _range(groups, values, meaning, latest)
    parts = _Parts(units, values, count) if units else None
    size = parts.effective if parts else count
    with np.errstate(all="ignore"):
        variance = parts.variance((parts.means - value[parts.group]) ** 2) if parts else squares / (count - 1) / count
        half, above = t_quantile(size) * np.sqrt(variance), value - least
        low, high = value - half, value + half
        # A time that must fall within a window has no long tail, and keeps Student's interval where that fits.
        long_tailed = (meaning.waiting | np.isinf(most)) & (np.sqrt(variance) > _SKEWED * above)
        skewed = meaning.time & np.isfinite(above) & (long_tailed | (low < least))
        if skewed.any():
            least = np.broadcast_to(least, groups.count)
            if parts:
                spread = parts.variance(_deviance((parts.means - least[parts.group]) / above[parts.group]))
            else:
                rows, deviances = np.flatnonzero(skewed[groups.codes]), np.full(len(values), np.nan)
                deviances[rows] = _deviance((values[rows] - least[groups.codes[rows]]) / above[groups.codes[rows]])
                spread = groups.moments(deviances)[1] / (count - 1)
            # The deviance is infinite where a time lies on the bound, and too small where a few are very long.
            spread = np.fmax(np.where(np.isfinite(spread), spread, np.nan), variance / above**2)
            lower, upper = gamma(above, spread, size)
            skewed &= np.isfinite(upper)
            low, high = np.where(skewed, least + lower, low), np.where(skewed, least + upper, high)
        lopsided = _too_skewed(groups.skewness(values, value, np.sqrt(squares / count)), size) & (half > 0)
    low, high = np.maximum(low, np.minimum(least, value)), np.minimum(high, np.maximum(most, value))
    return Estimate(count, value, low, high, (size < FEW) & (half > 0), bool(lopsided.any()))


def _too_skewed(skewness: Any, size: Any) -> Any:
    """By Cochran's rule, a mean needs 25 times the squared skewness. Samples understate that, so twice as many."""
    return (size >= FEW) & (size < 50 * skewness**2) & (np.abs(skewness) > 1.2)


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{', '.join(names[:2])} and {len(names) - 2} more"


def warn_of_skew(names: list[str]) -> None:
    if names:
        verb = "is" if len(names) == 1 else "are"
        log.warning(f"{_listed(names)} {verb} very skewed, so some intervals may cover less than 95 %")


def note_rough(names: list[str]) -> None:
    """Values and not runs, since a large group may have few runs with a value."""
    if names:
        log.info(f"some intervals of {_listed(names)} rest on few values or events, and may cover less than 95 %")
