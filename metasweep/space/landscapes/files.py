"""A landscape from the user's table of patches."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from metasweep.errors import InputError
from metasweep.space.landscapes.distances import join_distances, read_distances
from metasweep.space.landscapes.labels import Roster
from metasweep.space.landscapes.landscape import MOST_PATCHES, Floats, Landscape
from metasweep.tables.reading import TableOptions, read_table
from metasweep.tables.user_table import UserTable

# The rows that have each fault.
Problems = dict[str, NDArray[np.bool_]]

# Headers without case, punctuation or a unit.
_LONGITUDE, _LATITUDE = "lon|long|lng|longitude|decimallongitude", "lat|latitude|decimallatitude"
_USUAL = {
    "x": rf"(x|xcoord|xcoordinate|coordx|coordsx|pointx|utmx|xutm|utme|east|easting|{_LONGITUDE})(m|km|dd|deg|wgs84)?",
    "y": rf"(y|ycoord|ycoordinate|coordy|coordsy|pointy|utmy|yutm|utmn|north|northing|{_LATITUDE})(m|km|dd|deg|wgs84)?",
    "area": r"(patch|shape|habitat)?(area|areas|size)(ha|m2|km2|sqm|sqkm|m²|km²)?|a|ha|hectares",
    "name": r"(patch|site)(id|name)?|name|id",
}
_IDENTIFIER = r"(patch|site|pond|lake|island|fragment|plot|node)?(id|name|code|label|no|nr|number)?"


class LandscapeFile(TableOptions):
    file: str
    x: str | None = None
    y: str | None = None
    area: str | None = None
    id: str | None = Field(
        default=None, description="The column that names the patches, as the distances do; or none for their order"
    )
    coordinates: Literal["planar", "degrees"] | None = Field(
        default=None, description="By default, told from the headers"
    )
    distances: str | None = Field(
        default=None, description="A file with a square matrix or a list of pairs, in place of coordinates"
    )
    distances_sheet: str | None = Field(default=None, description="Their sheet, in a workbook with several")
    skip_invalid: bool = False


@dataclass(frozen=True)
class Survey:
    """A landscape as read, with what the user should be told about it."""

    landscape: Landscape
    names: list[str]
    lines: list[int]
    notes: list[str]
    warnings: list[str]
    digests: dict[str, str]
    area_problem: str | None  # why every area is 1, if the table has no usable ones

    def check_areas(self, needed: bool) -> None:
        if self.area_problem and needed:
            raise InputError(f"{self.area_problem}. Areas are needed unless every zeta is 0")

    def digest(self) -> str:
        """Of the numbers alone, so that the same patches are the same landscape however they were saved."""
        parts = self.landscape.areas, self.landscape.coordinates, self.landscape.distances
        numbers = b"".join(part.astype("<f8").tobytes() for part in parts if part is not None)
        return hashlib.sha256(numbers + bytes([self.landscape.degrees])).hexdigest()

    def scale_warnings(self, alpha: float) -> list[str]:
        if len(self.landscape) < 2:
            return []
        nearest = self.landscape.nearest()[0]
        if np.isinf(nearest).all():
            return []
        typical = float(np.median(nearest[np.isfinite(nearest)]))
        if alpha * typical < 20:
            return []
        unit = "km" if self.landscape.degrees else "in the file's units"
        return [
            f"alpha = {alpha:g} leaves most patches unconnected: it means a dispersal distance of {1 / alpha:g}, "
            f"and the nearest neighbour is typically {typical:.4g} away ({unit}). "
            "Is one in metres and the other in kilometres?"
        ]


def _bare(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.lower())


def _usual(table: UserTable, role: str) -> list[str]:
    return [name for name in table.names if re.fullmatch(_USUAL[role], _bare(name)) and name != table.row_names]


def _column(table: UserTable, role: str, chosen: str | None) -> str:
    if chosen is not None:
        return table.find(chosen)
    found = _usual(table, role)
    if len(found) == 1:
        return found[0]
    problem = (
        f"{' and '.join(map(repr, found))} could each be" if found else f"none of {', '.join(table.names)} looks like"
    )
    raise InputError(f"{table.place}: {problem} the {role} column; name it with --{role} (in a spec, {role}:)")


def _compass(header: str) -> str | None:
    words = set(re.findall("[a-z]+", header.lower())) | {_bare(header)}
    found = [axis for axis, names in (("x", _LONGITUDE), ("y", _LATITUDE)) if words & set(names.split("|"))]
    return found[0] if len(found) == 1 else None


def _placed(table: UserTable, settings: LandscapeFile, areas: Floats) -> tuple[Landscape, str]:
    """The landscape by its coordinates, and which columns those were."""
    x, y = _column(table, "x", settings.x), _column(table, "y", settings.y)
    if x == y:
        raise InputError(f"{table.place}: '{x}' cannot be both x and y")
    named = [_compass(x), _compass(y)]
    if settings.coordinates is None and any(named) and set(named) != {"x", "y"}:
        raise InputError(f"{table.place}: it is unclear whether '{x}' and '{y}' are degrees; give --coordinates")
    degrees = all(named) if settings.coordinates is None else settings.coordinates == "degrees"
    x, y = (y, x) if degrees and named == ["y", "x"] else (x, y)
    coordinates = np.column_stack([table.numbers(x), table.numbers(y)])
    if degrees and len(outside := np.flatnonzero((np.abs(coordinates) > [360, 90]).any(axis=1))):
        raise InputError(
            f"{table.place}, {table.where(outside[:1])}: '{x}' and '{y}' are not a longitude and a latitude; "
            "for projected coordinates give --coordinates planar"
        )
    kind = "degrees (great-circle kilometres)" if degrees else "planar coordinates"
    return Landscape(areas, coordinates, degrees), f"x = '{x}', y = '{y}' as {kind}"


def _identifies(table: UserTable, name: str) -> bool:
    """By its header, or by being text that differs for every patch."""
    if re.fullmatch(_IDENTIFIER, _bare(name)) or re.search(r"(?i:(\b|_)id)$|[a-z]I[Dd]$", name):
        return True
    labels = table.labels(name)
    return not table.is_numeric(name) and None not in labels and len(set(labels)) == len(table)


def roster_of(table: UserTable, settings: LandscapeFile) -> Roster:
    if settings.id is not None:
        is_none = settings.id.lower() == "none" and settings.id not in table.names
        chosen = [] if is_none else [table.find(settings.id)]
        return Roster(table, chosen, chosen, chosen=not is_none)
    # Areas or coordinates that happen to be 1, 2 and 3 name nothing.
    given = [_bare(name) for name in (settings.area, settings.x, settings.y) if name]
    measured = [name for role in ("area", "x", "y") for name in _usual(table, role)]
    measured += [name for name in table.names if _bare(name) in given]
    columns = [name for name in table.names if name not in measured or not table.is_numeric(name)]
    ids = [name for name in columns if name != table.row_names and _identifies(table, name)]
    return Roster(table, columns, list(dict.fromkeys(_usual(table, "name") + ids)), chosen=False)


def _names(table: UserTable, roster: Roster, matched: str | None) -> list[str]:
    columns = roster.columns if roster.chosen else _usual(table, "name") + ([matched] if matched else [])
    labels = table.labels(columns[0]) if columns else [None] * len(table)
    return [label or str(number) for number, label in enumerate(labels, 1)]


def _invalid(table: UserTable, problems: Problems, skip: bool) -> tuple[NDArray[np.intp], list[str]]:
    """The rows that are kept, and a warning of the others."""
    found = [f"{table.where(np.flatnonzero(rows))}: {problem}" for problem, rows in problems.items() if rows.any()]
    kept = np.flatnonzero(~np.any([np.zeros(len(table), dtype=bool), *problems.values()], axis=0))
    if found and not (skip and len(kept)):
        way_out = "; --skip-invalid (in a spec, skip_invalid: true) leaves such patches out" if len(kept) else ""
        raise InputError(f"{table.place}, {'; '.join(found)}{way_out}")
    warning = f"{table.place}: left out {len(table) - len(kept)} invalid patch(es), {'; '.join(found)}"
    return kept, [warning] if found else []


@dataclass(frozen=True)
class _Areas:
    values: Floats
    used: str
    invalid: Problems  # of single patches, which are to be skipped
    problem: str | None = None


def _areas(table: UserTable, settings: LandscapeFile, without: str) -> _Areas:
    """What is wrong with them waits until a zeta needs them, so that all the runs of a sweep have one landscape."""
    chosen = settings.area and table.find(settings.area)
    try:
        column = _column(table, "area", chosen)
        values = table.numbers(column)
        invalid = {f"the area ('{column}') is missing, zero or negative": ~(values > 0)}
        _invalid(table, invalid, settings.skip_invalid)
    except InputError as error:
        return _Areas(np.ones(len(table)), without, {}, str(error))
    return _Areas(values, f"area = '{column}'", invalid)


def _read_distances(path: Path, settings: LandscapeFile, patches: int) -> UserTable:
    options = TableOptions(
        encoding=settings.encoding, decimal=settings.decimal, missing=settings.missing, sheet=settings.distances_sheet
    )
    try:
        return read_distances(path, options, patches)
    except InputError as error:
        raise InputError(str(error).replace("--sheet", "--distances-sheet")) from None


def read_landscape(
    settings: LandscapeFile,
    folder: Path,
    patches: UserTable | None = None,
    distances: UserTable | None = None,
    without_areas: str = "every area taken as 1, since no zeta uses them",
) -> Survey:
    """`patches` and `distances` stand in for the files that `settings` name. `without_areas` is for the note."""
    table = read_table(folder / settings.file, settings) if patches is None else patches
    files = [settings.file] if patches is None else []
    if len(table) > MOST_PATCHES:
        raise InputError(f"{table.place}: {len(table):,} patches are more than the limit of {MOST_PATCHES:,}")
    source = distances.place if distances is not None else settings.distances
    if distances is None and settings.distances:
        distances = _read_distances(folder / settings.distances, settings, len(table))
        files.append(settings.distances)

    areas, roster = _areas(table, settings, without_areas), roster_of(table, settings)
    problems = dict(areas.invalid)
    if distances is None:
        landscape, used = _placed(table, settings, areas.values)
        problems["a coordinate is missing"] = np.isnan(np.sum(np.asarray(landscape.coordinates), axis=1))
        names, doubts = _names(table, roster, None), []
    else:
        joined = join_distances(distances, roster, in_order=settings.id is not None and not roster.chosen)
        landscape, used = Landscape(areas.values, distances=joined.matrix), f"distances from {source}, {joined.how}"
        names, doubts = _names(table, roster, joined.column), joined.warnings

    kept, warnings = _invalid(table, problems, settings.skip_invalid)
    landscape = landscape.only(kept)
    if len(landscape) > 1 and len(twins := np.flatnonzero(landscape.nearest()[0] == 0)):
        warnings.append(f"{table.place}, {table.where(kept[twins])}: two or more patches lie at the same spot")
    return Survey(
        landscape,
        names=[names[row] for row in kept],
        lines=[table.lines[row] for row in kept],
        notes=[f"{table.place}: {len(kept):,} patches, using {used}, {areas.used}"],
        warnings=doubts + warnings,
        digests={name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files},
        area_problem=areas.problem,
    )
