"""Links as a file lists them, before their names stand for patches."""

import re
from dataclasses import dataclass

from metasweep.errors import InputError
from metasweep.kernels.lanes import Array
from metasweep.tables.user_table import UserTable


@dataclass(frozen=True)
class Listing:
    table: UserTable
    labels: list[str]
    label_rows: list[int]  # of the table, where each label first stands
    ends: Array  # (2, links): each link's source and target, among the labels
    weights: Array
    rows: Array  # of the table, for each link
    how: str
    is_matrix: bool = False
    is_labelled: bool = True  # False where the labels only count a matrix's rows

    def error_at(self, label: int, problem: str) -> InputError:
        return InputError(f"{self.table.place}, {self.table.where([self.label_rows[label]])}: {problem}")

    def link(self, index: int) -> str:
        source, target = (self.labels[end] for end in self.ends[:, index])
        return f"from '{source}' to '{target}'"


def is_made_up(header: str) -> bool:
    """By the reader, where a header is empty or absent."""
    return bool(re.fullmatch(r"column_\d+", header))


def has_header(table: UserTable) -> bool:
    return not all(map(is_made_up, table.names))
