"""A network as a square matrix, whose rows are the sources."""

from dataclasses import dataclass, replace

import numpy as np

from metasweep.errors import InputError
from metasweep.space.landscapes.labels import only_count, rows_of
from metasweep.space.landscapes.matrix import is_square
from metasweep.space.networks.listing import Listing, has_header, is_made_up
from metasweep.tables.user_table import UserTable


@dataclass(frozen=True)
class Square:
    """A table whose last columns are as many as its rows, and their labels where it has them."""

    table: UserTable
    row_labels: list[str] | None
    column_labels: list[str] | None

    @property
    def columns(self) -> list[str]:
        return self.table.names[-len(self.table) :]

    @property
    def is_certain(self) -> bool:
        """No table of links has the same labels down its side as along its top."""
        rows, columns = self.row_labels, self.column_labels
        return bool(rows and columns and None not in rows_of(rows, columns)) and self.is_possible

    @property
    def is_possible(self) -> bool:
        distinct = self.row_labels is None or len(set(self.row_labels)) == len(self.table)
        # A column of a triangle may be empty.
        return distinct and all(
            self.table.is_numeric(name) or not any(self.table.labels(name)) for name in self.columns
        )


def _under_numbers(table: UserTable, certain: bool) -> Square | None:
    """A matrix whose header of numbers was read as its first row."""
    first = [texts[0] for texts in table.columns.values()]
    body = replace(table, columns={name: texts[1:] for name, texts in table.columns.items()}, lines=table.lines[1:])
    # Three links between numbered patches have this shape too.
    diagonal = [texts[row] for row, texts in enumerate(body.columns.values())]
    is_likely = len(first) > 3 or (only_count(first) and (len(first) == 3 or set(diagonal) <= {"0", "0.0", ""}))
    is_header = len(set(first)) == len(first) and all(label.isdigit() for label in first)
    return Square(body, None, first) if is_header and (certain or is_likely) else None


def square_of(table: UserTable, certain: bool) -> Square | None:
    """None unless the table has the shape of a matrix. With `certain`, the user has said that it is one."""
    count = len(table)
    if not has_header(table) and count == len(table.names) + 1:
        return _under_numbers(table, certain)
    if not is_square(table, count):
        return None
    rows = table.columns[table.names[-count - 1]] if len(table.names) > count else None
    if rows and not has_header(table):
        # Without a header, an extra column of numbers more likely shows that a row is missing.
        are_labels = only_count(rows) or not table.is_numeric(table.names[0])
        if len(table.names) > count + 1 or not are_labels:
            return None
    columns = ["" if is_made_up(name) else name for name in table.names[-count:]]
    return Square(table, rows, columns if any(columns) else None)


def _check_labels(square: Square) -> None:
    for side, labels in ("row", square.row_labels), ("column", square.column_labels):
        seen = set()
        for number, label in enumerate(labels or [], 1):
            if not label:
                raise InputError(f"{square.table.place}: {side} {number} of the matrix has no label")
            if (label := label.removesuffix(" (2)")) in seen:
                raise InputError(f"{square.table.place}: the {side} label '{label}' is repeated")
            seen.add(label)


def _is_placeholder(labels: list[str] | None) -> bool:
    """R heads a matrix with V1, V2 and so on only if its columns have no names."""
    return labels is None or (only_count(labels) and labels[0][0] in "VX")


def _sides(square: Square) -> tuple[list[str] | None, list[int]]:
    """The patches' names in the order of the rows, and the row that belongs to each column."""
    rows, columns, in_order = square.row_labels, square.column_labels, list(range(len(square.table)))
    if rows and columns:
        found = rows_of(rows, columns)
        if len(set(found) - {None}) == len(rows):
            return rows, [row for row in found if row is not None]
        # A count along one side says nothing, unless the other side shares some of its numbers.
        if not (only_count(rows) or only_count(columns)) or (set(found) != {None} and not _is_placeholder(columns)):
            stray = columns[found.index(None)] if None in found else columns[0]
            raise InputError(f"{square.table.place}: the column '{stray}' has no row of that name")
    if rows and not (only_count(rows) and columns):
        return rows, in_order
    return None if _is_placeholder(columns) else columns, in_order


def matrix_listing(square: Square) -> Listing:
    table = square.table
    _check_labels(square)
    labels, row_of_column = _sides(square)
    matrix = np.column_stack([table.numbers(name) for name in square.columns])
    empty = int(np.isnan(matrix).sum())
    rows, columns = np.nonzero(np.nan_to_num(matrix))
    return Listing(
        table,
        labels=labels or [str(number + 1) for number in range(len(table))],
        label_rows=list(range(len(table))),
        ends=np.array([rows, np.array(row_of_column)[columns]]),
        weights=matrix[rows, columns],
        rows=rows,
        how="as a matrix whose rows are the sources"
        + f", and whose {empty:,} empty cell(s) are no links" * bool(empty),
        is_matrix=True,
        is_labelled=labels is not None,
    )
