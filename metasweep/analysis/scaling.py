"""How a time grows with a parameter: each group's laws, best first, and what the data cannot say."""

import logging
from collections import Counter
from dataclasses import dataclass
from logging import INFO, WARNING
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data, is_number
from metasweep.analysis.groups import Groups
from metasweep.analysis.mean_times import Points, mean_times
from metasweep.analysis.scaling_laws import CLOSE, Fit, fit_law, laws_for
from metasweep.analysis.survival import Lifetimes
from metasweep.errors import InputError
from metasweep.tables.arrays import to_arrow

log = logging.getLogger(__name__)

_FEWEST = 3  # values of x with a time
_DECISIVE = 4  # a lead in AIC
_NAMED = 3  # groups that are named in remarks of one kind


@dataclass(frozen=True)
class Fitted:
    group: int
    points: Points
    fits: list[Fit]  # best first


def scaled_columns(data: Data) -> dict[str, int]:
    """The swept numbers that a time could grow with, and how many values each has, most first."""
    apart = [*data.declared.horizons, *(chance.shared_by for _, chance in data.declared.cases)]
    names = data.pick(None, list(dict.fromkeys([*data.factors, *(data.declared.swept or [])])))
    sizes = {name: Groups(data, [name]).count for name in names if name not in apart and is_number(data.kind(name))}
    return {name: size for name, size in sorted(sizes.items(), key=lambda own: -own[1]) if size >= _FEWEST}


def _choose_x(data: Data, x: str | None) -> str:
    if x is None:
        if not (offered := list(scaled_columns(data))):
            raise InputError(f"{data.place}: name with --x a column of numbers that has {_FEWEST} or more values")
        if len(offered) > 1:
            log.info(f"using {offered[0]}; --x chooses among {', '.join(offered)}")
        return offered[0]
    if not is_number(data.kind(x := data.find(x))):
        # A user's table says which of its cells is no number.
        if not (data.is_sweep or data.kind(x) == pa.bool_()) and is_number(data.column(x, as_numbers=True).type):
            return x
        raise InputError(f"{data.place}: --x needs a column of numbers, and '{x}' is none")
    return x


def default_groups(data: Data, x: str) -> list[str]:
    """The spec's factors, less those that vary in step with x, and one by which runs share their draws."""
    shared = {chance.shared_by for _, chance in data.declared.cases}
    others = (name for name in data.pick(None, data.factors) if name != x and name not in shared)
    return [name for name in others if Groups(data, [name, x]).count > Groups(data, [name]).count]


def _estimates(fit: Fit) -> dict[str, float]:
    law = fit.law
    exponent = fit.coefficients[1] if fit.diverges else np.nan
    critical = law.critical(fit.gap) if law.name == "critical" and fit.diverges else np.nan
    columns: dict[str, float] = {}
    for name, value, ends in ("exponent", exponent, fit.exponent), ("critical", critical, fit.critical):
        low, high = ends if fit.diverges else (np.nan, np.nan)
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns | {"aic": fit.aic, "scatter": fit.scatter if np.isfinite(fit.aic) else np.nan}


def _ranked(fits: list[Fit]) -> list[Fit]:
    """A law that passes through every point has no AIC. It comes first only if the others fit badly."""
    others_fit = any(fit.scatter < CLOSE for fit in fits if np.isfinite(fit.aic))
    without_aic = np.inf if others_fit else -np.inf
    return sorted(fits, key=lambda fit: fit.aic if np.isfinite(fit.aic) else without_aic)


class Scaling:
    """`caveats` are the warnings that a figure has to carry."""

    def __init__(
        self,
        data: Data,
        by: list[str] | None,
        response: str | None,
        x: str | None,
        critical: float | None = None,
        censored: str | None = None,
        event: str | None = None,
    ) -> None:
        if critical is not None and not (isinstance(critical, Real) and np.isfinite(critical)):
            raise InputError(f"--critical takes a finite number, not {critical!r}")
        self.x, self._critical = _choose_x(data, x), critical
        if self.x in (by := default_groups(data, self.x) if by is None else by):
            raise InputError(f"{data.place}: '{self.x}' cannot be both --x and a group")
        if self.x in data.widths:
            raise InputError(f"--bin {self.x}: a law is fitted to the values of --x themselves, so leave this out")
        if response is not None and data.kind(data.find(response)) == pa.bool_():
            raise InputError(f"{data.place}: '{response}' holds yes or no, and a scaling law needs a time")
        lifetimes = Lifetimes(data, by, response, censored, event)
        self.name, self.groups = lifetimes.name, lifetimes.groups
        if self.name == self.x:
            raise InputError(f"{data.place}: '{self.x}' cannot be both --x and the response")
        self.caveats = [f"{lifetimes.caveat}."] if lifetimes.caveat else []
        self._said: Counter[tuple[int, str]] = Counter()
        chances = [chance for _, chance in data.declared.cases]
        self._certain = bool(chances) and not any(chance.own or chance.shared_by for chance in chances)
        self.fitted: list[Fitted] = []
        values, reasons = data.values(self.x), {}
        for group, (rows, times, cut, units) in enumerate(lifetimes.by_group()):
            try:
                self.fitted.append(self._fit(group, values[rows], times, cut, units))
            except InputError as error:
                reasons[group] = str(error)
        if not self.fitted:
            where = f"in no group can {self.name} be fitted; at {self.groups.label(0)}, " if by else ""
            raise InputError(f"{data.place}: {where}{reasons[0]}")
        for group, reason in reasons.items():
            self._say(WARNING, "no fit", group, "there is no fit", reason)
        self._say_the_rest()

    def _say(self, level: int, kind: str, group: int, text: str, advice: str = "") -> None:
        """Only the first few groups with one kind of remark are named. A figure carries warnings, without advice."""
        self._said[level, kind] += 1
        if self._said[level, kind] > _NAMED:
            return
        subject = f" at {self.groups.label(group)}" if self.groups.keys else ""
        log.log(level, f"{self.name}{subject}: {text}" + f"; {advice}" * bool(advice))
        if level == WARNING:
            self.caveats.append(f"At{subject[3:]}, {text}." if subject else f"{text[0].upper()}{text[1:]}.")

    def _say_the_rest(self) -> None:
        for (level, kind), count in self._said.items():
            if count > _NAMED:
                text = f"{count - _NAMED:,} more group(s) have {kind}"
                log.log(level, text)
                if level == WARNING:
                    self.caveats.append(f"{text}.")

    def _points(self, group: int, x: Any, times: Any, cut: Any, units: Any) -> Points:
        if unplaced := int((~np.isfinite(x)).sum()):
            self._say(WARNING, "rows without an x", group, f"{unplaced:,} rows have no {self.x}, and are left out")
        if len(endless := np.unique(x[np.isinf(times)])):
            self._say(
                WARNING,
                "infinite times",
                group,
                f"{len(endless):,} value(s) of {self.x} have infinite times, and are left out",
            )
        rows = np.isfinite(x) & ~np.isin(x, endless)
        values = 0
        if rows.any():
            points, zeros = mean_times(x[rows], times[rows], cut[rows], units[rows], self._certain)
            values = points.values
            if zeros:
                self._say(
                    WARNING, "times of 0", group, f"{zeros:,} rows with a time of 0, which no law gives, are left out"
                )
        if values < _FEWEST:
            advice = "; longer runs would censor fewer" if cut.any() else ""
            raise InputError(
                f"a law needs times that ended at {_FEWEST} or more values of {self.x}, and there are {values}{advice}"
            )
        return points

    def _fit(self, group: int, x: Any, times: Any, cut: Any, units: Any) -> Fitted:
        points = self._points(group, x, times, cut, units)
        measured = points.x[~points.bound]
        if self._critical is not None and measured.min() <= self._critical <= measured.max():
            raise InputError(
                f"--critical {self._critical:.10g} lies among the values of {self.x} at which runs ended, "
                f"{measured.min():.10g} to {measured.max():.10g}; keep one side of it with --where"
            )
        if np.ptp(points.time[~points.bound]) <= 1e-12 * points.time.max():
            raise InputError(f"the time is the same at every {self.x} at which runs ended")
        fitted = Fitted(group, points, _ranked([fit_law(points, law) for law in laws_for(points, self._critical)]))
        self._judge_best(fitted, x, times, cut, units)
        self._compare(fitted)
        return fitted

    def _judge_best(self, fitted: Fitted, *runs: Any) -> None:
        group, points, best = fitted.group, fitted.points, fitted.fits[0]
        name, scatter = best.law.name, f"{100 * best.scatter:.2g} %" if best.scatter < 0.995 else "100 % or more"
        if points.values == best.law.parameters:
            text = f"the {name} law can pass through any {points.values} such times, so its fit is untested"
            self._say(WARNING, "an untested fit", group, text, f"add values of {self.x}, or give --critical")
        elif best.departs and best.scatter > CLOSE:
            text = f"no law fits well: the times stray from the best, {name}, by {scatter}"
            self._say(WARNING, "no law that fits well", group, text, self._without_shortest(best, *runs))
        elif best.widened:
            text = f"the intervals of the {name} law are widened, since it may hold only in the limit of long times"
            self._say(INFO, "widened intervals", group, text)
        elif not points.replicated and best.scatter > CLOSE:
            text = f"too few runs share a value of {self.x} to tell if the scatter of {scatter} is chance or misfit"
            self._say(INFO, "too few runs to test the fit", group, text)
        if np.isfinite(best.if_corrected).all():
            text = "if a constant adds to the time, the exponent lies from {:.3g} to {:.3g}".format(*best.if_corrected)
            self._say(INFO, "a law taken as exact", group, f"the intervals take the {name} law as exact", text)
        if points.replicated and (heavy := int((points.censored[~points.bound] > 0.5).sum())):
            text = f"most runs are censored at {heavy:,} value(s) of {self.x}, whose means rest on a fitted tail"
            self._say(INFO, "means that rest on a fitted tail", group, text)

    def _without_shortest(self, best: Fit, x: Any, times: Any, cut: Any, units: Any) -> str:
        """The value of x furthest from the limit is the first to doubt."""
        known = np.isfinite(x) & np.isfinite(times)
        furthest = x[known].min() if best.law.side > 0 else x[known].max()
        rows = known & (x != furthest)
        points = mean_times(x[rows], times[rows], cut[rows], units[rows], self._certain)[0]
        if points.values < _FEWEST or not (fit := fit_law(points, best.law)).diverges:
            return ""
        kept = f"--where '{self.x}{'>' if best.law.side > 0 else '<'}{repr(float(furthest)).removesuffix('.0')}'"
        return f"it may hold only where times are long, and with {kept} its exponent is {fit.coefficients[1]:.3g}"

    def _compare(self, fitted: Fitted) -> None:
        group, points, (best, *others) = fitted.group, fitted.points, fitted.fits
        if all(fit.law.name != "power" for fit in fitted.fits):
            self._say(INFO, "no power law", group, f"the power law is left out, since it needs {self.x} above 0")
        if not all(fit.diverges for fit in fitted.fits):
            text = "the critical law has no estimates, since no finite critical value improves on the exponential"
            self._say(INFO, "no critical value", group, text)
        # A scatter that is estimated from a few points makes the AIC itself noisy.
        measured = int((~points.bound).sum())
        lead = _DECISIVE * (measured / max(measured - best.law.parameters, 1) if best.scatter else 1)
        if rivals := [fit.law.name for fit in others if fit.diverges and fit.aic - best.aic < lead]:
            text = f"the data cannot tell the {best.law.name} law from the {' or the '.join(rivals)} one"
            self._say(WARNING, "laws that fit alike", group, text, f"a wider range of {self.x} might")

    def table(self) -> pa.Table:
        fits = [(own.group, fit) for own in self.fitted for fit in own.fits]
        rows = [_estimates(fit) for _, fit in fits]
        columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
        laws = {"law": to_arrow([fit.law.name for _, fit in fits], pa.string())}
        in_full = ["law"] if self._critical is None else ["law", "critical"]
        return self.groups.table(laws | columns, {"scatter"}, np.array([group for group, _ in fits]), in_full)
