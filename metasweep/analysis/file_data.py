"""A user's table as the data of an analysis."""

import logging

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.analysis.conditions import TRUTHS
from metasweep.analysis.data import Data
from metasweep.tables import cells
from metasweep.tables.arrays import to_arrow
from metasweep.tables.user_table import UserTable

log = logging.getLogger(__name__)


class FileData(Data):
    """A user's table, whose text is read as numbers, yes/no or labels according to its use."""

    def __init__(self, table: UserTable) -> None:
        self.table = table
        super().__init__(table, table.place)

    @property
    def names(self) -> list[str]:
        return self.table.names

    def _all_rows(self) -> int:
        return len(self.table)

    def find(self, name: str) -> str:
        return self.table.find(name)

    def _is_truth(self, name: str) -> bool:
        return all(label is None or label.lower() in TRUTHS for label in set(self.table.labels(name)))

    def kind(self, name: str) -> pa.DataType:
        return pa.float64() if self.table.is_numeric(name) else pa.bool_() if self._is_truth(name) else pa.string()

    def readable(self, name: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        """As `values`, for all rows, but a cell that is not a number is NaN, and what is wrong is given by its row."""
        is_truth = self.kind(name) == pa.bool_()
        return (self.values(name), {}) if is_truth else self.table.readable(name)

    def _whole(self, name: str, as_numbers: bool) -> pa.ChunkedArray:
        labels = self.table.labels(name)
        if as_numbers and self._is_truth(name):
            return pa.chunked_array([to_arrow([label and TRUTHS[label.lower()] for label in labels], pa.bool_())])
        distinct = set(labels) - {None}
        if as_numbers or all(cells.is_number(label) for label in distinct if label):
            numbers = self.table.numbers(name)
            if not as_numbers and len(set(numbers[~np.isnan(numbers)])) < len(distinct):
                spellings = {number: label for number, label in zip(numbers, labels, strict=True) if label}
                label, number = next(
                    pair for pair in zip(labels, numbers, strict=True) if pair[0] and spellings[pair[1]] != pair[0]
                )
                log.warning(f"{self.place}: in '{name}', {label} and {spellings[number]} are one number, so one level")
            return pa.chunked_array([to_arrow(numbers, pa.float64())])
        blanked = (text for text, label in zip(self.table.columns[name], labels, strict=True) if label is None)
        if blanks := sorted(set(blanked) - {"", "NA"}):
            log.warning(
                f"{self.place}: in '{name}', {' and '.join(blanks)} counts as missing; rename it if it is a level"
            )
        if len({label.casefold() for label in distinct if label}) < len(distinct):
            log.warning(
                f"{self.place}: '{name}' has values that differ only in letter case, and they count as different"
            )
        return pa.chunked_array([to_arrow(labels, pa.string())])
