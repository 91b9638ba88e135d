"""A matrix of distances that stands in for a landscape's coordinates."""

from pathlib import Path

import numpy as np

from metasweep.errors import InputError
from metasweep.models.patch_network.landscape import Floats
from metasweep.tables.reading import TableOptions, read_table


def _order(labels: list[str], namings: list[list[str]], path: Path) -> list[int] | None:
    """Where each patch stands among the labels; None if they name no patch."""
    place = {label: index for index, label in enumerate(labels)}
    for names in namings:
        if len(place) == len(labels) and place.keys() == set(names):
            return [place[name] for name in names]
    # R numbers the rows of a matrix that has no names, and pandas does so from 0.
    if not any(labels == [str(first + index) for index in range(len(labels))] for first in (0, 1)):
        for names in (names for names in namings if place.keys() & set(names)):
            stray = next((label for label in labels if label not in names), None)
            problem = f"'{stray}' is not the name of a patch" if stray else "a label is repeated"
            raise InputError(f"{path}: {problem}, though other labels match")
    return None


def read_distances(path: Path, options: TableOptions, namings: list[list[str]]) -> tuple[Floats, bool]:
    """In the patches' order, and whether labels gave it. `namings` are the columns that could name the patches."""
    count = len(namings[0])
    table = read_table(path, options, matrix=count)
    if len(table) != count or len(table.names) not in (count, count + 1):
        raise InputError(f"{path}: {count} patches need a square matrix, not {len(table)} × {len(table.names)}")
    matrix = np.column_stack([table.numbers(name) for name in table.names[-count:]])
    columns = _order(table.names[-count:], namings, path)
    rows = _order(table.columns[table.names[0]], namings, path) if len(table.names) > count else None
    if rows or columns:
        matrix = matrix[np.ix_(rows or columns or [], columns or rows or [])]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # one triangle is enough
    np.fill_diagonal(matrix, 0)
    problems = {"missing or negative": ~(matrix >= 0), "not symmetric": ~np.isclose(matrix, matrix.T, 1e-6, 0)}
    for problem, wrong in problems.items():
        if wrong.any():
            first, second = (namings[0][index] for index in np.argwhere(wrong)[0])
            raise InputError(f"{path}: the distance between patches {first} and {second} is {problem}")
    return (matrix + matrix.T) / 2, bool(rows or columns)
