"""Distances as a square matrix, put in the order of the patches."""

import re

import numpy as np

from metasweep.errors import InputError
from metasweep.space.landscapes.labels import ID_FLAG, Match, Roster, only_count
from metasweep.space.landscapes.landscape import Distances, Floats, disagree
from metasweep.tables.user_table import UserTable

# The labels of the rows and of the columns, where the matrix has them.
Sides = dict[str, list[str]]


def is_square(table: UserTable, count: int) -> bool:
    """Before the distances there may be a column of labels, and before that one a data frame's row numbers."""
    extra = len(table.names) - count
    return len(table) == count and (extra in (0, 1) or (extra == 2 and only_count(table.columns[table.names[0]])))


def _sides(table: UserTable, count: int) -> Sides:
    sides = {}
    if len(table.names) > count:
        sides["row"] = table.columns[table.names[-count - 1]]
    # The reader makes up such names where a header is empty or absent.
    headers = ["" if re.fullmatch(r"column_\d+( \(2\))?", name) else name for name in table.names[-count:]]
    if any(headers):
        sides["column"] = headers
    for side, labels in sides.items():
        if "" in labels:
            raise InputError(f"{table.place}: {side} {labels.index('') + 1} of the distances has no label")
    return sides


def _match_names(sides: Sides, roster: Roster, place: str) -> dict[str, Match]:
    """For labels that are more than a count. None may match in part."""
    matches = {}
    for side, labels in sides.items():
        if match := roster.match(labels, place) or roster.by_row_number(labels):
            matches[side] = match
        elif roster.near_miss(labels):
            raise roster.mismatch(labels, place)
    return matches


def _match_count(labels: list[str], roster: Roster, place: str) -> Match | None:
    """Labels such as 1 to n are either the patches' ids or row numbers. None if they can only be row numbers."""
    match = roster.match(labels, place)
    if match is None:
        if roster.chosen or roster.identified().near_miss(labels):
            raise roster.mismatch(labels, place)
        return None
    # A rank or an old row number holds 1 to n as well as an id does.
    is_chance = match.column == roster.table.row_names or (
        roster.identifiers and match.column not in roster.identifiers
    )
    if is_chance and not roster.chosen and not match.keeps_order:
        raise InputError(_either(labels, match, place, "could be"))
    return match


def _either(labels: list[str], match: Match, place: str, verb: str) -> str:
    return (
        f"{place}: its labels, {labels[0]} to {labels[-1]}, {verb} those in '{match.column}', but could also be row "
        f"numbers; with {ID_FLAG}, name '{match.column}', or none for the order of the rows"
    )


def _matches(sides: Sides, roster: Roster, symmetric: bool, place: str) -> dict[str, Match]:
    """For each side that can be matched. None can if the labels are only row numbers."""
    named = {side: labels for side, labels in sides.items() if not only_count(labels)}
    counted = {side: labels for side, labels in sides.items() if side not in named}
    matches = _match_names(named, roster, place)
    if matches and symmetric:
        return matches  # both sides have one order, so numbers along the other are only a count
    for side, labels in counted.items():
        if matches:
            match = roster.match(labels, place) or (roster.by_row_number(labels) if named else None)
        elif named:
            # That two files both number their rows does not excuse names that match nothing.
            match = roster.identified().match(labels, place)
        else:
            match = _match_count(labels, roster, place)
        if match:
            matches[side] = match
    if named and not matches:
        raise roster.mismatch(next(iter(named.values())), place)
    return matches


def _check_distinct(labels: list[str], match: Match, place: str) -> None:
    seen = set()
    for label, row in zip(labels, match.rows, strict=True):
        if row in seen:
            raise InputError(f"{place}: the label '{label}' is repeated")
        seen.add(row)


def _doubts(sides: Sides, matches: dict[str, Match], roster: Roster, place: str) -> list[str]:
    if not matches:
        if not roster.identifiers:
            return []
        return [
            f"{place} is not labelled by '{roster.identifiers[0]}', so it is taken to be in the order of the rows of "
            f"{roster.table.place}; check that neither was sorted since"
        ]
    if not all(map(only_count, sides.values())):
        return [
            f"{place}: its {side} labels match no patch, so those {side}s are taken in the order of the other labels"
            for side, labels in sides.items()
            if side not in matches and not only_count(labels)
        ]
    side, match = next(iter(matches.items()))
    if roster.chosen or match.keeps_order:
        return []
    # R heads a matrix with V1, V2 and so on only if it has no names.
    if "column" in sides and "column" not in matches and sides["column"][0] == "V1":
        raise InputError(_either(sides[side], match, place, "could be"))
    return [_either(sides[side], match, place, "are taken as")]


def _diagonal_doubts(matrix: Floats, place: str) -> list[str]:
    if not (np.abs(np.diag(matrix)) > 1e-6 * np.abs(np.nan_to_num(matrix)).max()).any():
        return []
    return [f"{place}: the diagonal is not 0, and is ignored; check that these are distances, and not similarities"]


def _without_zero_half(matrix: Floats) -> Floats:
    """Programs fill the unused triangle with zeros, which are not distances."""
    upper = np.triu(np.ones(matrix.shape, dtype=bool), 1)
    for half in upper, upper.T:
        if (matrix[half] == 0).all() and (matrix[half.T] > 0).any():
            return np.where(half, np.nan, matrix)
    return matrix


def _completed(matrix: Floats, names: list[str], place: str) -> Floats:
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # one triangle is enough
    np.fill_diagonal(matrix, 0)
    for problem, wrong in {"missing or negative": ~(matrix >= 0), "not symmetric": disagree(matrix, matrix.T)}.items():
        if wrong.any():
            first, second = (names[index] for index in np.argwhere(wrong)[0])
            raise InputError(f"{place}: the distance between patches {first} and {second} is {problem}")
    return (matrix + matrix.T) / 2


def matrix_distances(table: UserTable, roster: Roster, in_order: bool) -> Distances:
    """With `in_order`, the user has said that the labels do not count."""
    count, place = len(roster), table.place
    matrix = _without_zero_half(np.column_stack([table.numbers(name) for name in table.names[-count:]]))
    sides = {} if in_order else _sides(table, count)
    matches = _matches(sides, roster, not disagree(matrix, matrix.T).any(), place)
    for side, match in matches.items():
        _check_distinct(sides[side], match, place)
    warnings = [] if in_order else _doubts(sides, matches, roster, place)
    if matches:
        side = "row" if "row" in matches else "column"
        rows, columns = (np.argsort(matches.get(own, matches[side]).rows) for own in ("row", "column"))
        matrix, names = matrix[np.ix_(rows, columns)], [sides[side][index] for index in rows]
        column, how = matches[side].column, " and ".join(dict.fromkeys(own.how for own in matches.values()))
    else:
        names = [f"on line {line} of {roster.table.place}" for line in roster.table.lines]
        column, how = None, "in the order of the rows"
    return Distances(_completed(matrix, names, place), column, how, warnings + _diagonal_doubts(matrix, place))
