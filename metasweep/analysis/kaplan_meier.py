"""One group's lifetimes: Kaplan and Meier's (1958) share that outlives a time, and an exponential's escape rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metasweep.analysis.intervals import Z, design_effect, garwood


@dataclass(frozen=True)
class Cohort:
    times: Any  # ascending, and infinite for what never ends
    censored: Any
    units: Any = None  # each run's unit from 0, where they are not independent
    copies: bool = False

    @cached_property
    def effective(self) -> float:
        """The number of equal units that these are worth."""
        if self.units is None or not len(self.times):
            return len(self.times)
        return float(len(self.times) ** 2 / (np.bincount(self.units) ** 2.0).sum())

    def curve(self, at: Any) -> dict[str, Any]:
        """With Greenwood's variance on the log–log scale, and at 0 and 1 the exact binomial interval."""
        size = len(self.times)
        columns = {"time": at, "at_risk": size - np.searchsorted(self.times, at)}
        if not size:
            return columns | dict.fromkeys(("survival", "survival_low", "survival_high"), np.full(len(at), np.nan))
        distinct, first, step = np.unique(self.times, return_index=True, return_inverse=True)
        at_risk, events = size - first, np.bincount(step, ~self.censored)
        passed = np.searchsorted(distinct, at, side="right")  # the steps that each of `at` lies after
        per_unit = size / self.effective
        with np.errstate(all="ignore"):
            steps = np.append(1.0, np.cumprod(1 - events / at_risk))
            greenwood = np.cumsum(events / (at_risk * (at_risk - events)))
            variance = greenwood
            if self.units is not None:
                jumps = np.where(self.censored, 0, 1 / (at_risk - events)[step]) - greenwood[step]
                ratio = self._unit_variance(jumps, greenwood, np.append(first[1:], size) - 1) / greenwood
                variance = greenwood * design_effect(np.nan if self.copies else ratio, self.effective, per_unit)
            survival = steps[passed]
            power = np.exp(Z * np.sqrt(np.append(0, variance)[passed]) / -np.log(survival))
            low, high = survival**power, survival ** (1 / power)
            # All of so many runs lasted, or all ended. Censoring leaves fewer to judge by (Peto et al. 1977).
            low = np.where(survival == 1, 0.025 ** (per_unit / columns["at_risk"]), low)
            high = np.where(survival == 0, 1 - 0.025 ** (per_unit * steps[-2] / at_risk[-1]), high)
        estimates = np.array([survival, np.where(survival == 0, 0, low), np.where(survival == 1, 1, high)])
        estimates[:, (at > self.times[-1]) & (survival > 0)] = np.nan  # nothing is known past the last run
        return columns | dict(zip(("survival", "survival_low", "survival_high"), estimates, strict=True))

    def _unit_variance(self, jumps: Any, greenwood: Any, last: Any) -> Any:
        """The variance of ln P at each step, by the infinitesimal jackknife over the units (Williams 1995).

        A unit's influence is A − Y G: the `jumps` of its runs that are over, less Greenwood's sum for each that is
        not. The sums of A², A Y and Y² change by one unit's term at each run, so no units × times table is needed.
        """
        sizes = np.bincount(self.units)
        order = np.argsort(self.units, kind="stable")
        starts = (np.cumsum(sizes) - sizes)[self.units[order]]
        jumps = np.nan_to_num(jumps, posinf=0, neginf=0)  # only where P is 0
        sums = np.append(0, np.cumsum(jumps[order]))
        over, going = np.empty((2, len(order)))
        over[order] = sums[1:] - sums[starts]
        going[order] = sizes[self.units[order]] - (np.arange(len(order)) - starts) - 1
        before = over - jumps
        squares = np.cumsum(over**2 - before**2)[last]
        products = np.cumsum(over * going - before * (going + 1))[last]
        remaining = (sizes**2.0).sum() - np.cumsum(2 * going + 1)[last]
        variance = squares - 2 * greenwood * products + greenwood**2 * remaining
        return variance * self.effective / np.float64(self.effective - 1)

    def median(self) -> float:
        curve = self.curve(np.unique(self.times[~self.censored]))
        return float(np.append(curve["time"][curve["survival"] <= 0.5 + 1e-12], np.nan)[0])

    def _exposed(self, after: float) -> tuple[Any, Any]:
        return ~self.censored & (self.times >= after), np.maximum(self.times - after, 0)

    def escape_rate(self, after: float) -> Any:
        """Events over time at risk, which is an exponential's maximum likelihood, and its interval."""
        ended, exposure = self._exposed(after)
        events, total = float(ended.sum()), exposure.sum()
        if not 0 < total < np.inf:
            return np.full(3, np.nan)
        effect = len(self.times) / self.effective
        if self.units is not None and not self.copies and events and self.effective > 1:
            residuals = np.bincount(self.units, ended - exposure * events / total)
            ratio = residuals @ residuals / events * self.effective / (self.effective - 1)
            effect = design_effect(ratio, self.effective, np.inf)
        low, high = garwood(events / effect)
        return np.array([events, low * effect, high * effect]) / total

    def trend(self, after: float) -> float:
        """How far the rate is from constant, in standard errors, by the total time on test."""
        ended, exposure = self._exposed(after)
        if ended.sum() < 3 or not 0 < exposure.sum() < np.inf:
            return 0.0
        # At a constant rate, the events lie evenly along the time at risk.
        spent = (np.cumsum(exposure) + exposure * np.arange(len(exposure))[::-1])[ended] / exposure.sum()
        spent = spent[:-1] if ended[-1] else spent
        return float((spent.mean() - 0.5) * np.sqrt(12 * len(spent) * self.effective / len(self.times)))
