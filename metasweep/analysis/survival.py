"""Lifetimes, some of which were cut short: Kaplan and Meier's P(τ), the median, and an exponential fit."""

import logging
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import special, stats

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups, stacked
from metasweep.errors import InputError

log = logging.getLogger(__name__)


def censored_times(data: Data) -> list[str]:
    return [name for name in data.names if f"{name}_censored" in data.names]


class Lifetimes:
    def __init__(self, data: Data, by: list[str], response: str | None, censored: str | None = None) -> None:
        if response is None:
            candidates = censored_times(data) or [name for name in data.names if name.endswith("_time")]
            if not candidates:
                raise InputError(f"{data.place} has no censored time; name one with --response")
            response = next((name for name in data.responses if name in candidates), candidates[0])
            if len(candidates) > 1:
                log.info(f"using {response}; --response chooses among {', '.join(candidates)}")
        self.name = data.find(response)
        self.groups = Groups(data, by)
        times, usable = data.values(self.name), data.usable(self.groups.codes)
        if censored or self.name in censored_times(data):
            cut = data.values(data.find(censored or f"{self.name}_censored"))
            if not np.isin(cut[~np.isnan(cut)], (0, 1)).all():
                raise InputError(f"{data.place}: '{censored}' must hold yes/no or 0/1")
            # A time that is infinite has outlived every other.
            times = np.where(np.isnan(times) & (cut == 1), np.nanmax(times, initial=0), times)
        elif "last_generation" in data.names:  # what has not happened by the end of its run
            cut, times = np.isnan(times) * 1.0, np.where(np.isnan(times), data.values("last_generation"), times)
        else:
            log.info(f"there is no column {self.name}_censored, so every time counts as observed; see --censored")
            cut = np.zeros(len(times))
        rows = np.flatnonzero(usable & np.isfinite(times) & ~np.isnan(cut))
        if len(rows) < usable.sum():
            log.warning(f"{usable.sum() - len(rows):,} rows have no {self.name}, and are left out")
        if not len(rows) or (times[rows] < 0).any():
            raise InputError(f"{data.place}: '{self.name}' must hold times, and none below zero")
        self._times, self._cut, self._rows = times, cut == 1, rows

    def _each(self) -> Iterator[tuple[Any, Any]]:
        for rows in self.groups.members(self._rows[np.argsort(self._times[self._rows])]):
            yield self._times[rows], self._cut[rows]

    def curves(self, at: list[float] | None = None) -> pa.Table:
        """The share that outlives each time at which a run ended, or each of `at`."""
        columns, of = stacked([_curve(times, cut, at) for times, cut in self._each()])
        return self.groups.table(columns, {"survival"}, of)

    def summary(self, after: float = 0) -> pa.Table:
        """The escape rate is the exponential's maximum likelihood: events over time at risk, from `after` on."""
        rows = []
        for times, cut in self._each():
            curve = _curve(times, cut, None)
            median = np.append(curve["time"][curve["survival"] <= 0.5 + 1e-12], np.nan)[0]
            events, exposure = int((~cut & (times >= after)).sum()), np.maximum(times - after, 0).sum() or np.nan
            # Garwood's interval for a Poisson count.
            low, high = special.gammaincinv(events, 0.025) if events else 0.0, special.gammaincinv(events + 1, 0.975)
            rates = {
                "escape_rate": events / exposure,
                "escape_rate_low": low / exposure,
                "escape_rate_high": high / exposure,
            }
            row = {"runs": len(times), "censored": cut.sum(), "median": median, **rates}
            rows.append(row | {"mean_lifetime": after + exposure / events if events else np.nan})
        return self.groups.table({name: np.array([row[name] for row in rows]) for name in rows[0]})


def _curve(times: Any, cut: Any, at: list[float] | None) -> dict[str, Any]:
    """`times` ascend."""
    asked = np.unique(times) if at is None else np.array(at, dtype=float)
    estimates = np.full((3, len(asked)), np.nan)
    if len(times):
        outliving = stats.ecdf(stats.CensoredData(uncensored=times[~cut], right=times[cut])).sf
        with warnings.catch_warnings(action="ignore"):  # the interval is undefined at 0 and 1, and left empty
            interval = outliving.confidence_interval(method="log-log")
        estimates = np.array([own.evaluate(asked) for own in (outliving, interval.low, interval.high)])
        estimates[1:, np.isin(estimates[0], (0, 1))] = np.nan
        estimates[:, (asked > times[-1]) & (estimates[0] > 0)] = np.nan  # nothing is known past the last run
    at_risk = len(times) - np.searchsorted(times, asked)
    return {
        "time": asked,
        "at_risk": at_risk,
        **dict(zip(("survival", "survival_low", "survival_high"), estimates, strict=True)),
    }
