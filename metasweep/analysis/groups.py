"""Rows grouped by some columns, in the order of those columns' levels."""

from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.analysis.data import Data
from metasweep.errors import InputError
from metasweep.tables.arrays import to_arrow
from metasweep.tables.display import KEY, SHARE, annotated, readable

_AT_ONCE = 2**20


class Groups:
    """`codes` gives each row's group, and `keys` each group's value of each column."""

    def __init__(self, data: Data, names: list[str]) -> None:
        self.codes, self.count = np.zeros(len(data), dtype=np.int32), 1
        self.indices: dict[str, NDArray[np.int64]] = {}
        levels = {}
        for name in names:
            factor = data.factor(name)
            levels[name] = factor.levels
            parents, level = self._divide(factor.codes, len(factor.levels))
            self.indices = {own: index[parents] for own, index in self.indices.items()} | {name: level}
        self.keys = {name: levels[name].take(to_arrow(index, pa.int64())) for name, index in self.indices.items()}

    def _divide(self, codes: Any, size: int) -> tuple[Any, Any]:
        """Each new group's old group, and its code."""
        combined = self.codes * np.int64(size)
        combined += codes
        if self.count * size <= max(len(codes), 2**16):
            seen = np.bincount(combined, minlength=1) > 0
            present, self.codes = np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int32) - 1)[combined]
        else:
            present, inverse = np.unique(combined, return_inverse=True)
            self.codes = inverse.astype(np.int32)
        self.count = len(present)
        return np.divmod(present, size)

    def divided(self, codes: Any) -> tuple["Groups", Any]:
        """Each group split by a code for every row, and the group that each part came from. Parts have no keys."""
        parts = copy(self)
        parts.indices, parts.keys = {}, {}
        return parts, parts._divide(codes, int(codes.max(initial=0)) + 1)[0]

    def largest(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """NaN for a group without values."""
        found = np.full(self.count, np.nan)
        np.fmax.at(found, self.codes, values)
        return found

    def skewness(self, values: NDArray[np.float64], means: Any, deviations: Any) -> NDArray[np.float64]:
        cubes = np.zeros(self.count)
        with np.errstate(all="ignore"):
            for start in range(0, len(values), _AT_ONCE):
                codes = self.codes[start : start + _AT_ONCE]
                scores = np.nan_to_num(
                    (values[start : start + _AT_ONCE] - means[codes]) / deviations[codes], posinf=0, neginf=0
                )
                np.add.at(cubes, codes, scores * scores * scores)
            return cubes / self.counts(~np.isnan(values))

    def counts(self, rows: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.bincount(self.codes[rows], minlength=self.count)

    def moments(self, values: NDArray[np.float64]) -> tuple[Any, Any, Any]:
        """Each group's count, mean and sum of squared deviations, leaving out NaN.

        Values are added in ascending order, so that the bits do not depend on the order of the rows.
        """
        counts = self.counts(~np.isnan(values))
        order = np.argsort(values)[: counts.sum()]
        pieces = [order[start : start + _AT_ONCE] for start in range(0, len(order), _AT_ONCE)]
        means, residues, squares = np.zeros((3, self.count))
        for rows in pieces:
            np.add.at(means, self.codes[rows], values[rows])
        with np.errstate(all="ignore"):
            means /= counts
            for rows in pieces:
                deviations = values[rows] - means[codes := self.codes[rows]]
                np.add.at(residues, codes, deviations)
                np.add.at(squares, codes, deviations * deviations)
            # The second pass also takes the rounding out of the first.
            return counts, means + residues / counts, np.maximum(squares - residues * residues / counts, 0)

    def members(self, rows: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
        """Each group's share of `rows`, in their order."""
        ordered = rows[np.argsort(self.codes[rows], kind="stable")]
        return iter(np.split(ordered, np.cumsum(np.bincount(self.codes[rows], minlength=self.count))[:-1]))

    def label(self, group: int) -> str:
        return ", ".join(f"{name} = {readable(keys[group].as_py(), 12) or 'none'}" for name, keys in self.keys.items())

    def table(
        self, columns: dict[str, Any], shares: set[str] | None = None, of: Any = None, labels: Iterable[str] = ()
    ) -> pa.Table:
        """The keys beside `columns`. Where a group has several rows, `of` gives their group and `labels` name them."""
        for name in self.keys.keys() & columns.keys():
            raise InputError(f"'{name}' cannot be a group, since the table has a column of that name")
        keys = {name: own if of is None else own.take(to_arrow(of, pa.int64())) for name, own in self.keys.items()}
        kinds = {"f": pa.float64(), "b": pa.bool_()}
        arrays = {
            name: own if isinstance(own, pa.Array) else to_arrow(own, kinds.get(own.dtype.kind, pa.int64()))
            for name, own in columns.items()
        }
        return annotated(keys | arrays, dict.fromkeys([*keys, *labels], KEY) | dict.fromkeys(shares or (), SHARE))


def stacked(pieces: list[dict[str, Any]]) -> tuple[dict[str, Any], NDArray[np.intp]]:
    """One dictionary of arrays for each group, as whole columns and each row's group."""
    lengths = [len(next(iter(piece.values()))) for piece in pieces]
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return columns, np.repeat(np.arange(len(pieces)), lengths)
