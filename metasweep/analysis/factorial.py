"""The cells of a factorial design with blocks, its terms, and the models that test each."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from metasweep.analysis.regression import Regressors
from metasweep.errors import InputError

Term = tuple[int, ...]
Terms = tuple[Term, ...]

MOST_FACTORS = 8
# An unbalanced design is fitted by least squares, whose time grows as the cube of its columns.
MOST_COLUMNS = 1500
_MOST_ENTRIES = 4 * 10**7


class Factorial:
    """`levels` gives each occupied cell's level of each block and then of each factor, from 0.

    The cells are in the order of those levels. An interaction has at most `order` factors, and never a block.
    """

    def __init__(self, levels: list[Any], counts: Any, blocks: int, order: int) -> None:
        self.levels, self.counts, self.blocks = levels, counts, blocks
        self.shape = tuple(int(own.max()) + 1 for own in levels)
        self.balanced = len(counts) == math.prod(self.shape) and bool((counts == counts[0]).all())
        factors = range(blocks, len(levels))
        crossed = (term for size in range(order) for term in combinations(factors, size + 1))
        self.terms: Terms = (*((block,) for block in range(blocks)), *crossed)

    def nominal_df(self, term: Term) -> int:
        return math.prod(self.shape[factor] - 1 for factor in term)

    def columns(self, term: Term) -> Any:
        """In contrasts that sum to zero, which type III needs."""

        def contrasts(factor: int) -> Any:
            size = self.shape[factor]
            return np.vstack([np.eye(size - 1), -np.ones(size - 1)])[self.levels[factor]]

        def product(a: Any, b: Any) -> Any:
            return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)

        return reduce(product, map(contrasts, term))

    def regressors(self, terms: Terms) -> Regressors:
        """The block with the most levels is absorbed."""
        largest = max((term for term in terms if term[0] < self.blocks), key=self.nominal_df, default=None)
        others, cells = [term for term in terms if term != largest], len(self.counts)
        width, most = 1 + sum(map(self.nominal_df, others)), min(MOST_COLUMNS, _MOST_ENTRIES // cells)
        if width > most:
            raise InputError(
                f"an unbalanced or yes/no design of {cells:,} cells may have {most:,} parameters beside its largest "
                f"block, and these terms make {width:,}; use fewer with --factors or --order, or coarser with --bin"
            )
        absorbed = np.zeros(cells, dtype=np.int64) if largest is None else self.levels[largest[0]]
        return Regressors(absorbed, np.column_stack([np.empty((cells, 0)), *map(self.columns, others)]))

    def comparisons(self, kind: int) -> Iterator[tuple[Term, Terms, Terms]]:
        """Each term, and the models without and with it that its type of test compares."""
        for index, term in enumerate(self.terms):
            others = {
                1: self.terms[:index],
                2: tuple(other for other in self.terms if not set(term) <= set(other)),
                3: tuple(other for other in self.terms if other != term),
            }[kind]
            yield term, others, tuple(own for own in self.terms if own in others or own == term)

    def effect(self, means: Any, term: Term, each: Term = ()) -> Any:
        """In a balanced design, a term's effects from the marginal means, for each level of the factors in `each`."""
        averaged = tuple(set(range(len(self.shape))) - {*term, *each})
        effect = means.reshape(self.shape).mean(axis=averaged, keepdims=True)
        for axis in term:
            effect = effect - effect.mean(axis=axis, keepdims=True)
        return effect
