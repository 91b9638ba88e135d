"""Tests of a term by how its effect varies between the units, which are the levels of a design's first block.

A pooled error assumes that every effect varies alike between landscapes. They seldom do.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.factorial import Factorial, Term, Terms


@dataclass(frozen=True)
class Scores:
    """What each unit adds to a term's effect, in orthonormal contrasts, and its share of the information."""

    values: Any  # (units, contrasts)
    leverages: Any

    @classmethod
    def balanced(cls, design: Factorial, means: Any, term: Term) -> "Scores":
        effects = design.effect(means, term, each=(0,)).reshape(units := design.shape[0], -1)
        scale = np.sqrt(design.counts.sum() / effects.shape[1]) / units
        return cls((effects - effects.mean(axis=0)) * scale, np.full(units, 1 / units))

    @classmethod
    def of(cls, design: Factorial, term: Term, others: Terms, residuals: Any, weights: Any) -> "Scores":
        roots = np.sqrt(weights)
        added = design.regressors(others).residuals(design.columns(term), weights)[0]
        basis, sizes, _ = np.linalg.svd(added * roots[:, None], full_matrices=False)
        basis = basis[:, sizes > 1e-8 * sizes[0]]
        starts = np.flatnonzero(np.diff(design.levels[0], prepend=-1))
        values = np.add.reduceat(basis * (roots * residuals)[:, None], starts)
        return cls(values, np.add.reduceat((basis * basis).sum(axis=1), starts) / max(basis.shape[1], 1))

    @property
    def units(self) -> float:
        """The number of equal units that these are worth."""
        return float(round(1 / (self.leverages @ self.leverages), 9))

    def unbiased(self) -> "Scores":
        """Residuals are smaller than errors, since each unit pulls the fit towards itself."""
        return Scores(self.values / np.sqrt(np.maximum(1 - self.leverages, 1e-12))[:, None], self.leverages)

    @property
    def variance(self) -> float:
        """The term's expected sum of squares if it has no effect."""
        return float((self.values * self.values).sum())

    @property
    def df(self) -> float:
        """Contrasts that vary unequally or together are worth fewer (Box 1954; Greenhouse and Geisser 1959)."""
        values = self.values / np.sqrt(self.variance)
        gram = values @ values.T if len(values) < values.shape[1] else values.T @ values
        return float(round(1 / (gram * gram).sum(), 9))
