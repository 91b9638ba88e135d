"""Weighted least squares and logistic regression, with one factor of any number of levels absorbed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, log_expit, xlogy


@dataclass(frozen=True)
class Logistic:
    shares: Any
    deviance: float  # of the single observations
    rank: int


@dataclass(frozen=True)
class Regressors:
    """An intercept for each level of `absorbed`, and the columns of `matrix`.

    The intercepts are means within the levels (Frisch and Waugh 1933), so thousands of blocks need no columns.
    """

    absorbed: Any
    matrix: Any

    @cached_property
    def _members(self) -> Any:
        size = len(self.absorbed)
        return csr_array((np.ones(size), (self.absorbed, np.arange(size))))

    def _within(self, columns: Any, weights: Any) -> Any:
        means = self._members @ (columns * weights[:, None]) / (self._members @ weights)[:, None]
        return columns - means[self.absorbed]

    def residuals(self, values: Any, weights: Any) -> tuple[Any, int]:
        """Of one column of values or of several, and the model's rank."""
        left, matrix = self._within(values.reshape(len(values), -1), weights), self._within(self.matrix, weights)
        # Of a column that the intercepts explain, only rounding is left.
        matrix = matrix[:, np.abs(matrix).max(axis=0, initial=0) > 1e-12]
        roots = np.sqrt(weights)[:, None]
        coefficients, _, rank, _ = np.linalg.lstsq(matrix * roots, left * roots, rcond=1e-10)
        return (left - matrix @ coefficients).reshape(values.shape), self._members.shape[0] + int(rank)

    def logistic(self, yes: Any, counts: Any) -> Logistic:
        """By Newton's method. Log-odds that are infinite grow until the deviance stops changing."""
        no, odds = counts - yes, np.zeros(len(counts))
        rank = self.residuals(odds, counts)[1]
        if rank == len(counts):
            return Logistic(yes / counts, 0.0 - 2 * (xlogy(yes, yes / counts) + xlogy(no, no / counts)).sum(), rank)

        def deviance(odds: Any) -> float:
            return float(-2 * (yes @ log_expit(odds) + no @ log_expit(-odds)))

        best = deviance(odds)
        for _ in range(200):
            weights = counts * np.maximum(expit(odds) * expit(-odds), 1e-14)
            wanted = (yes * expit(-odds) - no * expit(odds)) / weights
            step = wanted - self.residuals(wanted, weights)[0]
            for _ in range(30):
                if (reached := deviance(odds + step)) <= best:
                    break
                step /= 2
            odds, gain, best = odds + step, best - reached, reached
            if gain <= 1e-13 * counts.sum():
                break
        return Logistic(expit(odds), best, rank)
