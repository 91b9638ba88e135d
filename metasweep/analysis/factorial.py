"""The cells of a factorial design, and how much each term adds to a model of them."""

import math
from collections.abc import Callable
from functools import cache, reduce
from itertools import combinations
from typing import Any

import numpy as np

from metasweep.errors import InputError

Term = tuple[int, ...]

MOST_FACTORS = 8
# An unbalanced design is fitted by least squares, whose time grows as the cube of its cells.
MOST_UNBALANCED_CELLS = 1500


class Factorial:
    """`levels` gives each occupied cell's level of each factor, from 0."""

    def __init__(self, levels: list[Any], counts: Any) -> None:
        self.levels, self.counts = levels, counts
        self.shape = tuple(int(own.max()) + 1 for own in levels)
        self.complete = len(counts) == math.prod(self.shape)
        factors = range(len(levels))
        self.terms: list[Term] = [term for size in factors for term in combinations(factors, size + 1)]

    def nominal_df(self, term: Term) -> int:
        return math.prod(self.shape[factor] - 1 for factor in term)

    def matrix(self, terms: tuple[Term, ...]) -> Any:
        """With an intercept, in contrasts that sum to zero, which type III needs."""
        if math.prod(self.shape) > MOST_UNBALANCED_CELLS:
            raise InputError(
                f"an unbalanced or yes/no design may have {MOST_UNBALANCED_CELLS:,} cells, and these factors make "
                f"{math.prod(self.shape):,}; use fewer with --factors, or coarser with --bin"
            )
        contrasts = [
            np.vstack([np.eye(size - 1), -np.ones(size - 1)])[own]
            for size, own in zip(self.shape, self.levels, strict=True)
        ]

        def product(a: Any, b: Any) -> Any:
            return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)

        blocks = (reduce(product, (contrasts[factor] for factor in term)) for term in terms)
        return np.column_stack([np.ones(len(self.counts)), *blocks])

    def gains(self, kind: int, misfit: Callable[[Any], tuple[float, int]]) -> list[tuple[float, int]]:
        """Each term's drop in misfit and rise in rank. `misfit` gives both for a model's matrix."""
        fit = cache(lambda terms: misfit(self.matrix(terms)))
        gains = []
        for index, term in enumerate(self.terms):
            others = {
                1: self.terms[:index],
                2: [other for other in self.terms if not set(term) <= set(other)],
                3: [other for other in self.terms if other != term],
            }[kind]
            before, after = fit(tuple(others)), fit(tuple(own for own in self.terms if own in others or own == term))
            gains.append((max(before[0] - after[0], 0.0), after[1] - before[1]))
        return gains

    def sums_of_squares(self, means: Any, kind: int) -> list[tuple[float, int]]:
        if self.complete and (self.counts == self.counts[0]).all():
            # The three types agree, and come straight from the marginal means at any size.
            return [(self._balanced(means.reshape(self.shape), term), self.nominal_df(term)) for term in self.terms]
        weights = np.sqrt(self.counts)

        def misfit(matrix: Any) -> tuple[float, int]:
            coefficients, _, rank, _ = np.linalg.lstsq(matrix * weights[:, None], means * weights, rcond=1e-10)
            return float(self.counts @ (means - matrix @ coefficients) ** 2), int(rank)

        return self.gains(kind, misfit)

    def _balanced(self, means: Any, term: Term) -> float:
        effect = means.mean(axis=tuple(set(range(means.ndim)) - set(term)), keepdims=True)
        for axis in term:
            effect = effect - effect.mean(axis=axis, keepdims=True)
        return float((effect * effect).mean() * self.counts.sum())
