"""The analysis of variance: sums of squares and F tests."""

import logging
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc

from metasweep.analysis.factorial import Factorial, Term, Terms
from metasweep.analysis.observations import Observations, Untestable
from metasweep.analysis.repeated_measures import Scores

log = logging.getLogger(__name__)

# Values that differ by less than this share of their size, or of their spread, differ by rounding.
_OF_SIZE, _OF_SPREAD = 64 * np.finfo(float).eps, 1e-12


class _Fit:
    """Each term's sum of squares and degrees of freedom, and what the whole model leaves of each cell's mean."""

    def __init__(self, design: Factorial, means: Any, kind: int) -> None:
        self._design, self._means = design, means
        self._others = {term: others for term, others, _ in design.comparisons(kind)}
        self.sums: dict[Term, float] = {}
        self.degrees: dict[Term, int] = {}
        if design.balanced:
            # The three types agree, and come straight from the marginal means at any size.
            left = means.reshape(design.shape) - means.mean()
            for term in design.terms:
                left -= (effect := design.effect(means, term))
                self.sums[term] = float((effect * effect).mean() * design.counts.sum())
                self.degrees[term] = design.nominal_df(term)
            self.left, self.rank = left.ravel(), 1 + sum(self.degrees.values())
            return

        @cache
        def fit(terms: Terms) -> tuple[Any, int]:
            return design.regressors(terms).residuals(means, design.counts)

        self.left, self.rank = fit(design.terms)
        for term, without, with_it in design.comparisons(kind):
            (before, lower), (after, higher) = fit(without), fit(with_it)
            # The difference of two sums of squares would keep half as many digits.
            self.sums[term], self.degrees[term] = float(design.counts @ (before - after) ** 2), higher - lower

    def scores(self, term: Term) -> Scores:
        if self._design.balanced:
            return Scores.balanced(self._design, self._means, term).unbiased()
        return Scores.of(self._design, term, self._others[term], self.left, self._design.counts).unbiased()


def _test(sum_sq: float, df: int, error: float, error_df: float, epsilon: float = 1) -> dict[str, Any]:
    ratio = sum_sq / df / error
    return {"F": ratio, "p": fdtrc(df * epsilon, error_df * epsilon, ratio)}


def _test_by_unit(title: str, sum_sq: float, df: int, scores: Scores, rounding: float) -> dict[str, Any]:
    if scores.variance <= rounding or scores.units < 1.5:
        if not sum_sq:
            return {"F": 0.0, "p": 1.0}
        log.warning(f"the effect of {title} does not vary between the units, or only one shows it, so it has no F")
        return {}
    error = {"error_df": df * (scores.units - 1), "epsilon": min(scores.df / df, 1.0)}
    return _test(sum_sq, df, scores.variance / df, **error) | error


def _warn_of_unequal_variances(observed: Observations, values: Any) -> None:
    """Where Bartlett's test finds them, and they are of a kind that moves the level of F (Box 1954)."""
    counts, _, squares = observed.treatments().moments(values)
    counts, squares = counts[counts > 1], squares[counts > 1]
    if len(counts) < 2 or not squares.any():
        return
    df, pooled = counts - 1, squares.sum() / (counts - 1).sum()
    ratios = np.maximum(squares / df / pooled, 1e-3)
    bartlett = -(df @ np.log(ratios)) / (1 + ((1 / df).sum() - 1 / df.sum()) / (3 * len(df) - 3))
    lopsided = ratios.mean() > 1.15  # the small cells vary most
    concentrated = (ratios**2).mean() > 1.5 * ratios.mean() ** 2
    if chdtrc(len(df) - 1, bartlett) < 0.05 and (lopsided or concentrated):
        log.warning(
            f"{observed.name}: the cells' variances are unequal, up to {ratios.max():.2g} times the pooled one, "
            "so p values may be too small; do not rely on one near your threshold"
        )
    elif counts.min() < 10 and counts.max() >= 2 * counts.min():
        log.warning(
            f"{observed.name}: cells have from {counts.min()} to {counts.max():,} observations, so p values are too "
            "small if the small cells vary more, which so few observations may not show"
        )


def _warn_of_uneven_blocks(observed: Observations, fit: _Fit, pooled: float, terms: list[Term]) -> None:
    """Where the first block's levels disagree about an effect by more than the pooled error allows."""
    uneven = []
    for term in terms:
        if (scores := fit.scores(term)).variance and scores.units >= 2:
            df = fit.degrees[term]
            ratio, error_df = scores.variance / df / pooled, df * (scores.units - 1)
            inflated = ratio > 1.25 and chdtrc(error_df, ratio * error_df) < 0.1
            # Unrelated contrasts of equal variance show about this many degrees of freedom.
            expected = df * (scores.units - 1) / (df + scores.units)
            if inflated or scores.df < 0.7 * expected:
                uneven.append(observed.title(term))
    if uneven:
        log.warning(
            f"{observed.name}: the effect of {', '.join(uneven)} differs between the levels of {observed.names[0]} "
            "more than the pooled error allows, so its p holds for these blocks alone, and is too small for others"
        )


def variance_rows(observed: Observations) -> list[dict[str, Any]]:
    design = observed.design
    # A power of two changes no digit, and keeps the squares of very large or small units within range.
    scale = 2.0 ** np.floor(np.log2(np.abs(observed.values).max()))
    values = observed.values / scale
    size = float(values @ values)
    values -= np.median(values)  # constant leading digits would cost accuracy
    counts, means, squares = observed.cells.moments(values)
    total = float(squares.sum() + counts @ (means - counts @ means / len(values)) ** 2)
    rounding = max(_OF_SIZE**2 * size, _OF_SPREAD**2 * total)
    if total <= rounding:
        raise Untestable(f"has no variance to explain: every observation is {observed.values[0]:g}, but for rounding")
    if len(counts) == len(values) and not design.blocks and len(design.terms[-1]) == len(design.shape):
        raise observed.no_error()
    fit = _Fit(design, means, observed.kind)
    residual, residual_df = float(squares.sum() + counts @ fit.left**2), len(values) - fit.rank
    if residual_df == 0:
        raise observed.no_error()
    if residual <= rounding:
        exact = (
            "is fitted exactly by its terms"
            if fit.rank < len(counts)
            else "does not vary between the replicates of any cell"
        )
        raise Untestable(f"{exact}, so F is undefined; `summarize` shows it")

    def row(title: str, sum_sq: float, df: int) -> dict[str, Any]:
        in_units = sum_sq * scale * scale
        return {"term": title, "df": df, "sum_sq": in_units, "mean_sq": in_units / df, "eta_sq": sum_sq / total}

    rows, terms = [], observed.estimable(fit.degrees)
    for term in terms:
        title, df = observed.title(term), fit.degrees[term]
        sum_sq = fit.sums[term] if fit.sums[term] > rounding else 0.0
        if observed.by_unit and term != (0,):
            test = _test_by_unit(f"{title} on {observed.name}", sum_sq, df, fit.scores(term), rounding)
        elif observed.only_pairs:
            test = {}
        else:
            test = _test(sum_sq, df, residual / residual_df, residual_df)
        rows.append(row(title, sum_sq, df) | test)
    if not design.blocks:
        _warn_of_unequal_variances(observed, values)
    elif not observed.by_unit:
        _warn_of_uneven_blocks(observed, fit, residual / residual_df, [own for own in terms if own[0] >= design.blocks])
    return [*rows, row("Residual", residual, residual_df)]
