"""The analysis of deviance of a yes/no response, or of successes out of so many trials."""

import logging
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc, xlogy

from metasweep.analysis.factorial import Factorial, Term, Terms
from metasweep.analysis.observations import Observations, Untestable
from metasweep.analysis.regression import Logistic
from metasweep.analysis.repeated_measures import Scores

log = logging.getLogger(__name__)

Row = dict[str, Any]

# The fit stops a little short of a deviance, by less than this for each observation.
_ROUNDING = 1e-11
# The χ² of a likelihood ratio needs so many of the rarer outcome for each parameter.
_EVENTS = 10


def _score_test(design: Factorial, yes: Any, tried: Any, term: Term, others: Terms, shares: Any) -> float:
    """The generalized score test (Rotnitzky and Jewell 1990), whose variance is what the units show."""
    weights = tried * np.maximum(shares * (1 - shares), 1e-14)
    scores = Scores.of(design, term, others, (yes - tried * shares) / weights, weights)
    if scores.variance <= _ROUNDING * tried.sum():
        return 1.0
    effect = scores.values.sum(axis=0)
    return float(chdtrc(scores.df, scores.df * (effect @ effect) / scores.variance))


def _warn_of_separation(observed: Observations, shares: Any) -> None:
    treatments = observed.treatments()
    fitted = shares[observed.cells.codes]
    extreme = (treatments.largest(fitted) < 1e-6) | (treatments.largest(1 - fitted) < 1e-6)
    if len(separated := np.flatnonzero(extreme)):
        log.warning(
            f"separation: {len(separated)} cell(s) are all yes or all no, such as {treatments.label(separated[0])}. "
            "Their log-odds are infinite. The deviances below still hold, but p values for the interactions are rough."
        )


def _pearson(observed: Observations, trials: Any, whole: Logistic) -> float:
    """Pearson's χ². A separated cell is fitted exactly, and has no variance to divide by."""
    shares = whole.shares[observed.cells.codes]
    variances = trials * shares * (1 - shares)
    varies = variances > 1e-9
    return float(((observed.values - trials * shares)[varies] ** 2 / variances[varies]).sum())


def _warn_of_overdispersion(name: str, pearson: float, df: int) -> None:
    if not df:
        log.warning(
            f"{name}: with one row in each cell, overdispersion cannot be checked; "
            "p values hold only if all the trials are independent"
        )
    elif chdtrc(df, pearson) < 0.05:
        log.warning(
            f"{name}: overdispersion: the rows vary {pearson / df:.3g} times as much as binomial counts would "
            f"(Pearson's χ² = {pearson:.4g} on {df:,} df), so p values are too small. "
            "Add a missing factor or block, or use --family quasibinomial"
        )


def _f_tests(observed: Observations, rows: list[Row], pearson: float, df: int) -> list[Row]:
    """Each term's deviance against the dispersion that the rows show."""
    if not df:
        raise observed.no_error()
    if pearson <= _ROUNDING * len(observed.values):
        raise Untestable("has no variation within cells, so there is no dispersion to estimate")
    log.info(f"{observed.name}: the dispersion is {pearson / df:.4g}, from Pearson's χ² on {df:,} df")
    ratios = [row["deviance"] / row["df"] / (pearson / df) for row in rows]
    return [row | {"F": own, "p": fdtrc(row["df"], df, own)} for row, own in zip(rows, ratios, strict=True)]


def _least_deviance(successes: Any, trials: Any) -> float:
    """What the single trials keep when each row has a share of its own. It is 0 for yes/no."""
    failures = trials - successes
    return float(-2 * (xlogy(successes, successes / trials) + xlogy(failures, failures / trials)).sum())


def quasi_deviance_rows(observed: Observations) -> list[Row]:
    if observed.trials is None or observed.trials.max() == 1:
        raise Untestable("needs --trials above 1 for --family quasibinomial, since a yes or no shows no dispersion")
    return deviance_rows(observed, quasi=True)


def deviance_rows(observed: Observations, quasi: bool = False) -> list[Row]:
    design, values = observed.design, observed.values
    if observed.trials is None and not np.isin(values, (0, 1)).all():
        raise Untestable(
            "holds values other than yes/no or 0/1, which --family binomial needs; "
            "for counts of successes, name the column of their totals with --trials"
        )
    trials = np.ones(len(values)) if observed.trials is None else observed.trials
    yes, tried = (np.bincount(observed.cells.codes, own) for own in (values, trials))
    total, grouped = int(tried.sum()), bool(trials.max() > 1)

    @cache
    def fit(terms: Terms) -> Logistic:
        return design.regressors(terms).logistic(yes, tried)

    def rounded(deviance: float) -> float:
        return deviance if deviance > _ROUNDING * total else 0.0

    if (whole := fit(design.terms)).rank == len(values) and not grouped:
        raise observed.no_error()
    _warn_of_separation(observed, whole.shares)
    models = {term: (without, with_it) for term, without, with_it in design.comparisons(observed.kind)}
    degrees = {term: fit(with_it).rank - fit(without).rank for term, (without, with_it) in models.items()}
    rows = []
    for term in observed.estimable(degrees):
        without, with_it = models[term]
        drop = rounded(fit(without).deviance - fit(with_it).deviance)
        p = chdtrc(degrees[term], drop)
        if observed.by_unit and term == (0,):
            p = None
        elif observed.by_unit and drop:
            # An intercept for each unit would bias the other terms, so the test's model has none.
            others = tuple(own for own in without if own != (0,))
            p = _score_test(design, yes, tried, term, others, fit(others).shares)
        rows.append({"term": observed.title(term), "df": degrees[term], "deviance": drop, "p": p})
    if not observed.by_unit and (events := int(min(yes.sum(), total - yes.sum()))) < _EVENTS * whole.rank:
        advice = "" if grouped else "; --family gaussian keeps closer to its level then"
        log.warning(
            f"{observed.name}: the rarer outcome occurs {events:,} times for {whole.rank:,} parameters, so p values "
            f"may be {'far ' * bool(design.blocks)}too small{advice}"
        )
    df = len(values) - whole.rank
    # A test over units takes its variance from them, and so allows for overdispersion already.
    if grouped and not observed.by_unit:
        pearson = _pearson(observed, trials, whole)
        if quasi:
            rows = _f_tests(observed, rows, pearson, df)
        else:
            _warn_of_overdispersion(observed.name, pearson, df)
    residual = rounded(whole.deviance - _least_deviance(values, trials))
    return [*rows, {"term": "Residual", "df": df, "deviance": residual}]
