"""Distances as a list of pairs: from, to and distance."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from metasweep.errors import InputError
from metasweep.space.landscapes.labels import Match, Roster, only_count
from metasweep.space.landscapes.landscape import Distances, Floats, disagree
from metasweep.tables.user_table import UserTable

# The pairs become a whole matrix.
MOST_PAIRED = 6000

# Headers in lower case, without punctuation.
_KIND = "(patch|site|node|pond)?f?(id|name)?"
_USUAL = (
    rf"{_KIND}(from|source|origin|start|input|in){_KIND}|(patch|site|node|pond|id|var)[1a]",
    rf"{_KIND}(to|target|destination|dest|end|near){_KIND}|(patch|site|node|pond|id|var)[2b]",
    r"(near|cost|euclidean|geo)?(dist|distance|distances)(m|km)?",
)


def usual_columns(headers: list[str]) -> list[list[str]]:
    """The headers that look like from, like to, and like a distance."""
    return [[own for own in headers if re.fullmatch(usual, re.sub(r"[\W_]+", "", own.lower()))] for usual in _USUAL]


def pair_columns(table: UserTable) -> list[str] | None:
    """From, to and distance; None if the table does not show which they are."""
    if all(len(found) == 1 for found in usual_columns(table.names)):
        return [found[0] for found in usual_columns(table.names)]
    names = [name for name in table.names if name != table.row_names]
    if len(names) == 4 and only_count(table.columns[names[0]]):
        names = names[1:]
    if len(names) != 3:
        return None
    starts, ends, distances = usual_columns(names)
    # By position, unless a header says that the distance comes first.
    return sorted(names, key=lambda name: (name in distances, name not in starts + ends))


def _ends(table: UserTable, columns: list[str], roster: Roster) -> tuple[NDArray[np.intp], Match]:
    """For each row the two patches, the earlier one first."""
    ends = [table.columns[name] for name in columns]
    for name, texts in zip(columns, ends, strict=True):
        if "" in texts:
            raise InputError(f"{table.place}, {table.where([texts.index('')])}: '{name}' names no patch")
    labels = list(dict.fromkeys(ends[0] + ends[1]))
    if not (match := roster.match(labels, table.place) or roster.by_row_number(labels)):
        raise roster.mismatch(labels, table.place)
    row_of = dict(zip(labels, match.rows, strict=True))
    return np.sort([[row_of[label] for label in texts] for texts in ends], axis=0), match


def _matrix(table: UserTable, columns: list[str], ends: NDArray[np.intp], count: int) -> Floats:
    """Infinite for pairs that are not listed, and on the diagonal."""
    lengths = table.numbers(columns[2])
    rows = np.flatnonzero(ends[0] != ends[1])
    pairs, pair_of_row = np.unique(ends[0, rows] * count + ends[1, rows], return_inverse=True)
    # These pass over a blank, such as a matrix with one triangle leaves in the other direction.
    shortest, longest = np.full(len(pairs), np.nan), np.full(len(pairs), np.nan)
    np.fmin.at(shortest, pair_of_row, lengths[rows])
    np.fmax.at(longest, pair_of_row, lengths[rows])
    problems = {
        "no distance; give one, or leave the pair out if it is unconnected": np.isnan(shortest),
        "a negative distance": shortest < 0,
        "different distances, but the model needs one for both directions": disagree(shortest, longest),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            listed = rows[pair_of_row == wrong.argmax()]
            first, second = (table.columns[name][listed[0]] for name in columns[:2])
            raise InputError(f"{table.place}, {table.where(listed)}: patches {first} and {second} have {problem}")
    matrix = np.full((count, count), np.inf)
    matrix[np.divmod(pairs, count)] = (shortest + longest) / 2
    return np.minimum(matrix, matrix.T)


def _unlisted(matrix: Floats, patches: UserTable, place: str) -> list[str]:
    listed, possible = np.isfinite(matrix), math.comb(len(matrix), 2)
    if not (absent := possible - int(listed.sum()) // 2):
        return []
    if absent == possible:
        raise InputError(f"{place} lists no pair of two different patches")
    warnings = [f"{place}: {absent:,} of the {possible:,} pairs of patches are not listed, and count as unconnected"]
    if len(alone := np.flatnonzero(~listed.any(axis=1))):
        warnings.append(f"{patches.place}, {patches.where(alone)}: in no pair of {place}, so isolated")
    return warnings


def pair_distances(table: UserTable, columns: list[str], roster: Roster) -> Distances:
    """A pair that is not listed in either direction is infinitely far apart."""
    count, place = len(roster), table.place
    if count > MOST_PAIRED:
        raise InputError(f"{place}: a list of pairs can join {MOST_PAIRED:,} patches, not {count:,}; use coordinates")
    ends, match = _ends(table, columns[:2], roster)
    matrix = _matrix(table, columns, ends, count)
    warnings = _unlisted(matrix, roster.table, place)
    np.fill_diagonal(matrix, 0)
    how = f"as pairs of '{columns[0]}' and '{columns[1]}' with the distance '{columns[2]}', {match.how}"
    return Distances(matrix, match.column, how, warnings)
