"""The analysis of deviance of a yes/no response."""

import logging
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtrc

from metasweep.analysis.factorial import Factorial, Term, Terms
from metasweep.analysis.observations import Observations, Untestable
from metasweep.analysis.regression import Logistic
from metasweep.analysis.repeated_measures import Scores

log = logging.getLogger(__name__)

# The fit stops a little short of a deviance, by less than this for each observation.
_ROUNDING = 1e-11
# The χ² of a likelihood ratio needs so many of the rarer outcome for each parameter.
_EVENTS = 10


def _score_test(design: Factorial, yes: Any, term: Term, others: Terms, shares: Any) -> float:
    """The generalized score test (Rotnitzky and Jewell 1990), whose variance is what the units show."""
    weights = design.counts * np.maximum(shares * (1 - shares), 1e-14)
    scores = Scores.of(design, term, others, (yes - design.counts * shares) / weights, weights)
    if scores.variance <= _ROUNDING * design.counts.sum():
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


def deviance_rows(observed: Observations) -> list[dict[str, Any]]:
    design, values = observed.design, observed.values
    if not np.isin(values, (0, 1)).all():
        raise Untestable("holds values other than yes/no or 0/1, which --family binomial needs")
    yes = observed.cells.counts(values == 1)

    @cache
    def fit(terms: Terms) -> Logistic:
        return design.regressors(terms).logistic(yes, design.counts)

    def rounded(deviance: float) -> float:
        return deviance if deviance > _ROUNDING * len(values) else 0.0

    if (whole := fit(design.terms)).rank == len(values):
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
            p = _score_test(design, yes, term, others, fit(others).shares)
        rows.append({"term": observed.title(term), "df": degrees[term], "deviance": drop, "p": p})
    if not observed.by_unit and (events := min(yes.sum(), len(values) - yes.sum())) < _EVENTS * whole.rank:
        log.warning(
            f"{observed.name}: the rarer outcome occurs {events:,} times for {whole.rank:,} parameters, so p values "
            f"may be {'far ' * bool(design.blocks)}too small; --family gaussian keeps closer to its level then"
        )
    return [*rows, {"term": "Residual", "df": len(values) - whole.rank, "deviance": rounded(whole.deviance)}]
