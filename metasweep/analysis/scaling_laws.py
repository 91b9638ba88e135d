"""The three laws by which a time can grow, each fitted to one group's points, with its intervals.

Given x_c, each is a straight line in ln time. So x_c is found by a search over such lines, and its interval by the
profile of their likelihood.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtrit

from metasweep.analysis import gamma_times
from metasweep.analysis.mean_times import Points
from metasweep.analysis.time_regression import (
    LEAST_SCATTER,
    Regression,
    design_effect,
    likeliest_scatter,
    regress,
    shapes,
)

LAWS = "critical", "power", "exponential"
CLOSE = 0.05  # a scatter of ln time within which a law describes the times well

# The distances of x_c from the data that are searched, as logarithms, in units of the data's range.
_NEAREST, _FURTHEST = np.log([1e-12, 1e3])
_GRID = 25
_CELLS = 2**16  # lines times points that are fitted together, which bounds the memory
_USUAL_SCATTER = 0.3  # to start from
_LEVEL = 0.05
_SUSPECT = 0.157  # the p below which AIC would keep one more parameter


@dataclass(frozen=True)
class Law:
    """`side` is 1 if the time grows with x, and −1 if it falls. `edge` is the last x on that side with a time."""

    name: str
    side: float
    edge: float
    span: float
    given: float | None = None  # x_c

    @property
    def searches(self) -> bool:
        return self.name == "critical" and self.given is None

    @property
    def parameters(self) -> int:
        return 2 + self.searches

    def critical(self, gap: Any) -> Any:
        return self.edge + self.side * self.span * np.exp(gap) if self.given is None else self.given + 0 * gap

    def term(self, x: Any, gaps: Any) -> tuple[Any, Any]:
        """What the exponent multiplies in ln time, as (gaps, x); and where x lies at or beyond x_c."""
        x = np.broadcast_to(x, (len(gaps), len(x)))
        if self.name != "critical":
            return np.log(x / self.edge) if self.name == "power" else x - self.edge, np.zeros(x.shape, dtype=bool)
        gap = self.span * np.exp(gaps)[:, None] if self.given is None else self.side * (self.given - self.edge)
        relative = self.side * (self.edge - x) / gap
        endless = relative <= -1
        return -np.log1p(np.where(endless, 0, relative)), endless


@dataclass(frozen=True)
class Fit:
    law: Law
    gap: float
    coefficients: Any
    levels: Any
    scatter: float
    loss: float
    exponent: tuple[float, float] = (np.nan, np.nan)  # the intervals
    critical: tuple[float, float] = (np.nan, np.nan)
    aic: float = np.nan
    departs: bool = False  # whether the times leave the law by more than chance
    widened: bool = False  # whether the intervals allow for a correction to the law
    if_corrected: tuple[float, float] = (np.nan, np.nan)  # where they do not, the exponent's interval with it

    @property
    def diverges(self) -> bool:
        """False where the best x_c is infinitely far, which makes the law the exponential one."""
        return not self.law.searches or self.gap < _FURTHEST - 0.01

    def times(self, x: Any) -> Any:
        term, endless = self.law.term(x, np.array([self.gap]))
        with np.errstate(over="ignore"):
            return np.where(endless, np.nan, np.exp(self.coefficients[0] + self.coefficients[1] * term))[0]


class _Fitter:
    """`correction` is a further term at each point, whose coefficient is fitted too."""

    def __init__(self, points: Points, law: Law, correction: Any = None) -> None:
        self.points, self.law, self._correction = points, law, correction
        self.measured = int((~points.bound).sum())
        self.spare = self.measured - law.parameters - (correction is not None)

    def _terms(self, gaps: Any) -> tuple[Any, Any]:
        term, endless = self.law.term(self.points.x, gaps)
        further = [] if self._correction is None else [np.broadcast_to(self._correction, term.shape)]
        return np.stack([np.ones(term.shape), term, *further], axis=-1), endless

    def _lines(self, gaps: Any, scatter: float) -> Regression:
        at_once = max(_CELLS // len(self.points.x), 1)
        pieces = np.split(gaps, range(at_once, len(gaps), at_once))
        lines = [regress(self.points, scatter, *self._terms(own)) for own in pieces]
        return Regression(*map(np.concatenate, zip(*lines, strict=True)))

    def best(self, scatter: float) -> Fit:
        gaps = np.linspace(_NEAREST, _FURTHEST, 2 * _GRID) if self.law.searches else np.zeros(1)
        while True:
            lines = self._lines(gaps, scatter)
            best = int(np.argmin(lines.loss))
            near = slice(max(best - 1, 0), best + 2)
            if np.ptp(gaps[near]) < 1e-7 or (np.ptp(gaps[near]) < 0.01 and np.ptp(lines.loss[near]) < 1e-3):
                return Fit(
                    self.law, gaps[best], lines.coefficients[best], lines.levels[best], scatter, lines.loss[best]
                )
            gaps = np.linspace(gaps[near][0], gaps[near][-1], _GRID)

    def _misfit(self, fit: Fit) -> float:
        """The p of the means' deviance from the law, given their own variances."""
        points, shape = self.points, shapes(self.points, 0)
        excess = np.maximum(np.log(points.time) - fit.levels, -700)
        deviances = np.where(
            points.bound, -2 * gamma_times.outlasting(shape, excess)[0], gamma_times.deviance(shape, excess)
        )
        if (spare := self.spare + int((points.bound & (deviances > 1)).sum())) < 1:
            return 1.0
        return float(fdtrc(spare, max(points.units - 1, 1), deviances.sum() / spare))

    def fit(self) -> Fit:
        """Means get a scatter beyond their own variance only if they need it. Single times have no other."""
        fit = self.best(0 if self.points.replicated else _USUAL_SCATTER)
        if self.points.replicated and self._misfit(fit) > _LEVEL:
            return fit
        for _ in range(20):
            before, fit = fit, self.best(likeliest_scatter(self.points, fit.levels))
            if abs(fit.scatter - before.scatter) < 0.01 * fit.scatter:
                break
        return fit

    def _allowance(self, fit: Fit) -> Any:
        """How far the loss may rise within the interval of the exponent, and within that of x_c."""
        points = self.points
        slopes = self._terms(np.array([fit.gap]))[0][0]
        if self.law.searches:
            below, above = self.law.term(points.x, fit.gap + np.array([-1e-4, 1e-4]))[0]
            slopes = np.column_stack([slopes, above - below])
        effect = design_effect(points, fit.scatter, slopes, fit.levels)[[1, -1]]
        by_units = stdtrit(max(points.units - self.law.parameters * (not points.replicated) - 1, 1), 0.975) ** 2
        if not fit.scatter:
            return by_units * np.maximum(effect, 1)
        if self.spare < 1:
            return np.full(2, np.inf)
        # Student's t for the part of the variance that is estimated from the residuals, by Satterthwaite's rule.
        share = np.mean(np.minimum(fit.scatter**2 * shapes(points, fit.scatter), 1)[~points.bound])
        share = share if points.replicated else 1
        by_residuals = stdtrit(self.spare / share**2, 0.975) ** 2 * (1 + share * (self.measured / self.spare - 1))
        shares_units = points.replicated or points.units < len(points.x) or points.units >= 20
        return np.maximum(by_residuals, by_units * effect * shares_units)

    def _reach(self, fit: Fit, allowance: float, end: float) -> float:
        """The gap nearest to `end` whose loss is within the allowance."""
        gaps = fit.gap + (end - fit.gap) * np.append(0, np.geomspace(1e-8, 1, _GRID))
        for _ in range(3):
            within = np.flatnonzero(self._lines(gaps, fit.scatter).loss <= fit.loss + allowance).max(initial=0)
            if within == len(gaps) - 1:
                return float(gaps[-1])
            gaps = np.linspace(gaps[within], gaps[within + 1], _GRID // 2)
        return float(gaps[-1])

    def with_intervals(self, fit: Fit) -> Fit:
        for_exponent, for_critical = self._allowance(fit)
        if not np.isfinite(for_exponent):
            return fit
        gaps, critical = np.array([fit.gap]), fit.critical
        if self.law.searches:
            ends = [self._reach(fit, max(for_exponent, for_critical), end) for end in (_NEAREST, _FURTHEST)]
            gaps = np.append(np.linspace(ends[0], fit.gap, _GRID), np.linspace(fit.gap, ends[1], _GRID))
            low, high = sorted(
                self.law.critical(np.array([ends[0], np.inf if ends[1] > _FURTHEST - 0.01 else ends[1]]))
            )
            critical = low, high
        lines = self._lines(gaps, fit.scatter)
        # At each x_c, the exponent may use what that x_c leaves of the allowance.
        left = for_exponent - (lines.loss - fit.loss)
        half = np.sqrt(left[left >= 0] * lines.covariance[left >= 0, 1, 1])
        exponents = lines.coefficients[left >= 0, 1]
        most = np.inf if np.isinf(critical).any() else (exponents + half).max()
        return replace(fit, exponent=((exponents - half).min(), most), critical=critical)


def _widened(interval: tuple[float, float], estimate: float, other: float, others: tuple[float, float]) -> Any:
    """To the corrected fit's interval, and to twice its shift, since the correction is itself only the first."""
    ends = [*interval, *others, estimate + 2 * (other - estimate)]
    return (np.nanmin(ends), np.nanmax(ends)) if not np.isnan(interval[0]) else interval


def _corrected_fit(points: Points, law: Law) -> Fit:
    """The laws hold in the limit of long times, and the first thing that they neglect is a constant added to the time.

    Residuals understate what that does to the estimates, since the fit absorbs most of a smooth misfit. So where times
    depart from the law, the intervals also cover a fit with that correction.
    """
    fitter = _Fitter(points, law)
    fit = fitter.with_intervals(fitter.fit())
    if fitter.spare >= 1 or points.replicated:
        # As a likelihood of the times and not of their logarithms.
        loss = fit.loss + 2 * np.log(points.time[~points.bound]).sum()
        fit = replace(fit, aic=loss + 2 * (law.parameters + bool(fit.scatter)))
    fit = replace(fit, departs=points.replicated and fit.scatter > 0)
    if points.values <= law.parameters or 0 < fit.scatter < 2 * LEAST_SCATTER:
        return fit
    corrector = _Fitter(points, law, np.exp(np.minimum(fit.levels[~points.bound].min() - fit.levels, 5)))
    corrected = corrector.fit()
    gain = max(fit.loss - corrected.loss, 0)
    if points.replicated:
        p = chdtrc(1, gain)
    else:
        spare = corrector.spare
        p = fdtrc(1, spare, spare * np.expm1(min(gain / fitter.measured, 50))) if spare > 0 else 1
    fit = replace(fit, departs=bool(fit.departs or points.exact or p < _LEVEL))
    corrected = corrector.with_intervals(corrected)
    # A table does not say whether its single times are exact, but chance seldom leaves so little scatter.
    if not (fit.departs or p < _SUSPECT or (not points.replicated and fit.scatter < CLOSE)):
        return replace(fit, if_corrected=corrected.exponent)
    exponent = _widened(fit.exponent, fit.coefficients[1], corrected.coefficients[1], corrected.exponent)
    critical = _widened(fit.critical, law.critical(fit.gap), law.critical(corrected.gap), corrected.critical)
    return replace(fit, exponent=exponent, critical=critical, widened=True)


def fit_law(points: Points, law: Law) -> Fit:
    fit = _corrected_fit(points, law)
    if not law.searches:
        return fit
    # A run that ended lies on this side of x_c, and the side was chosen for a time that grows towards it.
    low, high = (np.maximum if law.side > 0 else np.minimum)(fit.critical, law.edge)
    least = np.maximum(fit.exponent[0], min(fit.coefficients[1], 0))
    return replace(fit, exponent=(least, fit.exponent[1]), critical=(low, high))


def laws_for(points: Points, critical: float | None) -> list[Law]:
    """Those that these values of x allow. A given x_c must lie to one side of the measured times."""
    x = points.x[~points.bound]
    law = Law("exponential", 1, x.max(), np.ptp(x))
    slope = _Fitter(points, law).best(_USUAL_SCATTER).coefficients[1]
    grows = slope >= 0 if critical is None else critical > x.max()
    law = replace(law, side=1 if grows else -1, edge=x.max() if grows else x.min())
    names = [name for name in LAWS if name != "power" or points.x.min() > 0]
    return [replace(law, name=name, given=critical if name == "critical" else None) for name in names]
