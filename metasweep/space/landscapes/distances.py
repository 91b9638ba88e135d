"""A table of distances that stands in for a landscape's coordinates: whether it is a matrix or a list of pairs."""

from pathlib import Path

from metasweep.errors import InputError
from metasweep.space.landscapes.labels import Roster
from metasweep.space.landscapes.landscape import Distances
from metasweep.space.landscapes.matrix import is_square, matrix_distances
from metasweep.space.landscapes.pairs import pair_columns, pair_distances, usual_columns
from metasweep.tables.reading import TableOptions, read_table
from metasweep.tables.user_table import UserTable


def _heads_pairs(cells: list[str]) -> bool:
    """Neither "distance" in the corner nor patches named site1 and site2 make a matrix a list."""
    starts, ends, distances = usual_columns(cells)
    return bool(set(distances) - {cells[0]} or (starts and ends and cells[-1] in ("value", "d", "km", "m")))


def _is_matrix(table: UserTable, count: int) -> bool:
    """The pairs of a few patches can be square too. Then their header tells, even if it was read as a row."""
    first_row = [texts[0] for texts in table.columns.values()]
    return is_square(table, count) and not _heads_pairs(table.names) and not _heads_pairs(first_row)


def read_distances(path: Path, options: TableOptions, count: int) -> UserTable:
    """A matrix's header may be numbers, so only its size shows whether it has one. That does not hold for pairs."""
    table = read_table(path, options, matrix=count)
    return table if len(table) != count or _is_matrix(table, count) else read_table(path, options)


def join_distances(table: UserTable, roster: Roster, in_order: bool) -> Distances:
    """In the order of the patches. With `in_order`, labels stand for rows and not for the values of any column."""
    count = len(roster)
    if _is_matrix(table, count):
        return matrix_distances(table, roster, in_order)
    if columns := pair_columns(table):
        return pair_distances(table, columns, roster)
    first = table.names[0]
    size = len(table.names) - (first == table.row_names or not table.is_numeric(first))
    if size == len(table):
        raise InputError(
            f"{table.place}: the matrix is {size} × {size}, but {roster.table.place} has {count} patches; "
            "give both the same patches"
        )
    raise InputError(
        f"{table.place}: {count} patches need a square matrix, not {len(table)} × {size}, "
        "or a list of pairs with the columns from, to and distance"
    )
