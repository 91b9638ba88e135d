"""A landscape file as the space of a model's equations, which may use its patches' names and any of its numbers."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metasweep.errors import InputError
from metasweep.space.landscapes.files import LandscapeFile, Survey, read_landscape, roster_of
from metasweep.space.landscapes.labels import Roster
from metasweep.space.landscapes.landscape import Floats
from metasweep.tables.reading import read_table
from metasweep.tables.user_table import UserTable


@dataclass(frozen=True, eq=False)
class Sites:
    survey: Survey
    names: list[str] | None
    columns: dict[str, Floats]
    faults: dict[str, str]  # why each other column cannot be used
    digest: str  # of the places and the names
    inputs: dict[str, str]
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.survey.landscape)


def kept_rows(table: UserTable, survey: Survey) -> list[int]:
    """All but those that `skip_invalid` left out."""
    kept = set(survey.lines)
    return [row for row, line in enumerate(table.lines) if line in kept]


def _numbers(table: UserTable, name: str, rows: list[int]) -> Floats:
    if not table.is_numeric(name):
        raise InputError(f"{table.place}: '{name}' does not hold numbers")
    values, faults = table.readable(name)
    for row in (row for row in rows if np.isnan(values[row])):
        missing = f"{table.where([row])}: '{name}' has no value"
        raise InputError(f"{table.place}, {faults.get(row, missing)}")
    return values[rows]


def _columns(table: UserTable, survey: Survey, rows: list[int]) -> tuple[dict[str, Floats], dict[str, str]]:
    """A column with a gap is no error until it is used."""
    columns, faults = {}, {}
    for name in table.names:
        if name not in (table.row_names, "area"):
            try:
                columns[name] = _numbers(table, table.find(name), rows)
            except InputError as error:
                faults[name] = str(error)
    if survey.area_problem:
        return columns, faults | {"area": survey.area_problem}
    return {"area": survey.landscape.areas} | columns, faults


def _names(roster: Roster, rows: list[int]) -> tuple[list[str] | None, str | None]:
    """And their column: the first that tells all the patches apart."""
    for column in roster.identifiers:
        names = [roster.table.columns[column][row] for row in rows]
        if "" not in names and len(set(names)) == len(names):
            return names, column
    return None, None


def read_sites(settings: LandscapeFile, folder: Path) -> tuple[Sites, Roster]:
    """The roster is for joining links to them."""
    table = read_table(folder / settings.file, settings)
    survey = read_landscape(settings, folder, patches=table, without_areas="no areas")
    roster, rows = roster_of(table, settings), kept_rows(table, survey)
    names, column = _names(roster, rows)
    warnings = list(survey.warnings)
    if column:
        survey.notes[0] += f", names = '{column}'"
    elif roster.identifiers:
        warnings.append(f"{table.place}: '{roster.identifiers[0]}' has gaps or repeats, so the patches have no names")
    columns, faults = _columns(table, survey, rows)
    digest = hashlib.sha256(ascii([survey.digest(), names]).encode()).hexdigest()
    inputs = {settings.file: hashlib.sha256((folder / settings.file).read_bytes()).hexdigest()} | survey.digests
    return Sites(survey, names, columns, faults, digest, inputs, warnings), roster
