"""The exact Jacobian of one run's rates, from a few tangent vectors where space makes it sparse."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.kernels.lanes import Array

_SMALL, _SPARSE_UNDER = 64, 0.2
AT_ONCE = 64

# From at most AT_ONCE changes in the state, (k, rows), to those in the rates.
Carry = Callable[[Array], Array]


def _colours(pattern: sparse.csc_array) -> Array:
    """Columns of one colour share no row, so one vector gives them all (Curtis, Powell and Reid 1974)."""
    clashes = (pattern.T @ pattern).tocsr()
    colours = np.full(pattern.shape[1], -1)
    for column in range(len(colours)):
        taken = set(colours[clashes.indices[clashes.indptr[column] : clashes.indptr[column + 1]]].tolist())
        colours[column] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return colours


class Jacobian:
    def __init__(self, rows: int, carry: Carry) -> None:
        """`carry` must be at a state without zeros, where nothing that can matter is hidden."""
        self._rows, self._carry = rows, carry
        self._colours, self._pattern = np.arange(rows), None
        if rows > _SMALL:
            # Whatever an undefined change reaches is undefined too, so nothing can cancel.
            reached = [sparse.csr_array(np.isnan(own)) for own in self._answers(np.nan)]
            pattern = (sparse.vstack(reached).T + sparse.eye_array(rows)).tocsc()
            if pattern.nnz < _SPARSE_UNDER * rows * rows:
                self._colours, self._pattern = _colours(pattern), pattern

    def _answers(self, change: float) -> Iterator[Array]:
        count = self._colours.max() + 1
        for first in range(0, count, AT_ONCE):
            stop_if_cancelled()
            colours = np.arange(first, min(first + AT_ONCE, count))
            yield self._carry(np.where(self._colours == colours[:, None], change, 0.0))

    def scaled(self, by_row: Array, by_column: Array) -> tuple[Array | sparse.csc_array, Array]:
        """Divided by the first and multiplied by the second; and its own diagonal. An infinite slope counts as 0."""
        answers = np.vstack(list(self._answers(1.0)))
        answers[~(np.abs(answers) < 1e250)] = 0
        diagonal = answers[self._colours, np.arange(self._rows)]
        if (pattern := self._pattern) is None:
            return answers.T * by_column / by_row[:, None], diagonal
        rows, columns = pattern.indices, np.repeat(np.arange(self._rows), np.diff(pattern.indptr))
        values = answers[self._colours[columns], rows] * by_column[columns] / by_row[rows]
        return sparse.csc_array((values, rows, pattern.indptr), shape=pattern.shape), diagonal
