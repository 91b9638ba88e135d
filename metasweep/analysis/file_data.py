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

    def _find(self, name: str) -> str:
        return self.table.find(name)

    def _is_truth(self, name: str) -> bool:
        return all(label is None or label.lower() in TRUTHS for label in set(self.table.labels(name)))

    def _kind(self, name: str) -> pa.DataType:
        if self.table.is_numeric(name) or not any(self.table.labels(name)):
            return pa.float64()
        return pa.bool_() if self._is_truth(name) else pa.string()

    def readable(self, name: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        """As `values`, for all rows, but a cell that is not a number is NaN, and what is wrong is given by its row."""
        is_truth = self.kind(name) == pa.bool_()
        return (self.values(name), {}) if is_truth else self.table.readable(name)

    def _are_codes(self, name: str, labels: list[str | None], numbers: NDArray[np.float64]) -> bool:
        """Plots 1.1 and 1.10 are two, but 1 and 1.0, or 0.5 and 0.50, are one amount. Either way it warns."""
        spellings: dict[float, str] = {}
        twins = [
            (number, spellings[number], label)
            for label, number in dict(zip(labels, numbers.tolist(), strict=True)).items()
            if label and spellings.setdefault(number, label) != label
        ]
        codes = [twin for twin in twins if twin[0] > 1 and not twin[0].is_integer()]
        if twins:
            _, first, second = (codes or twins)[0]
            verdict = (
                "different labels; if they are one number, write them alike" if codes else "one number, so one level"
            )
            log.warning(f"{self.place}: in '{name}', {first} and {second} are {verdict}")
        return bool(codes)

    def _whole(self, name: str, as_numbers: bool) -> pa.ChunkedArray:
        labels = self.table.labels(name)
        if as_numbers and self._is_truth(name):
            return pa.chunked_array([to_arrow([label and TRUTHS[label.lower()] for label in labels], pa.bool_())])
        distinct = set(labels) - {None}
        if as_numbers or all(cells.is_number(label) for label in distinct if label):
            numbers = self.table.numbers(name)
            if as_numbers or not self._are_codes(name, labels, numbers):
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
