"""A landscape from the user's table of patches."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from metasweep.errors import InputError
from metasweep.models.patch_network.landscape import MOST_PATCHES, Floats, Landscape
from metasweep.tables.reading import TableOptions, UserTable, read_table

# Headers without case, punctuation or a unit.
_LONGITUDE, _LATITUDE = "lon|long|lng|longitude|decimallongitude", "lat|latitude|decimallatitude"
_USUAL = {
    "x": rf"(x|xcoord|xcoordinate|coordx|coordsx|pointx|utmx|xutm|utme|east|easting|{_LONGITUDE})(m|km|dd|deg)?",
    "y": rf"(y|ycoord|ycoordinate|coordy|coordsy|pointy|utmy|yutm|utmn|north|northing|{_LATITUDE})(m|km|dd|deg)?",
    "area": r"(patch|shape|habitat)?(area|areas|size)(ha|m2|km2|sqm|sqkm|m²|km²)?|a|ha|hectares",
    "name": r"(patch|site)(id|name)?|name|id",
}


class LandscapeFile(TableOptions):
    file: str
    x: str | None = None
    y: str | None = None
    area: str | None = None
    coordinates: Literal["planar", "degrees"] | None = Field(
        default=None, description="By default, told from the headers"
    )
    distances: str | None = Field(default=None, description="A file with a square matrix, in place of coordinates")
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

    def digest(self) -> str:
        """Of the numbers alone, so that the same patches are the same landscape however they were saved."""
        parts = self.landscape.areas, self.landscape.coordinates, self.landscape.distances
        numbers = b"".join(part.astype("<f8").tobytes() for part in parts if part is not None)
        return hashlib.sha256(numbers + bytes([self.landscape.degrees])).hexdigest()

    def scale_warnings(self, alpha: float) -> list[str]:
        if len(self.landscape) < 2:
            return []
        typical = float(np.median(self.landscape.nearest()[0]))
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


def _in_degrees(table: UserTable, settings: LandscapeFile, x: str, y: str, coordinates: Floats) -> bool:
    named = [
        bool(re.fullmatch(rf"({words})(dd|deg)?", _bare(name))) for name, words in ((x, _LONGITUDE), (y, _LATITUDE))
    ]
    if settings.coordinates is None and named[0] != named[1]:
        raise InputError(f"{table.place}: only one of '{x}' and '{y}' looks like degrees; give --coordinates")
    degrees = all(named) if settings.coordinates is None else settings.coordinates == "degrees"
    if degrees and len(outside := np.flatnonzero((np.abs(coordinates) > [360, 90]).any(axis=1))):
        raise InputError(
            f"{table.place}, {table.where(outside[:1])}: '{x}' and '{y}' are not a longitude and a latitude; "
            "for projected coordinates give --coordinates planar"
        )
    return degrees


def _distances(path: Path, settings: LandscapeFile, names: list[str]) -> Floats:
    table = read_table(path, TableOptions(encoding=settings.encoding, decimal=settings.decimal), matrix=len(names))
    columns = table.names[-len(names) :]
    if len(table) != len(names) or len(table.names) not in (len(names), len(names) + 1):
        raise InputError(f"{path}: {len(names)} patches need a square matrix, not {len(table)} × {len(table.names)}")
    matrix = np.column_stack([table.numbers(name) for name in columns])
    labels = [str(label) for label in table.labels(table.names[0])] if len(table.names) > len(names) else columns
    matchable = len(set(names)) == len(names)
    if matchable and set(columns) == set(labels) == set(names):
        matrix = matrix[np.ix_([labels.index(name) for name in names], [columns.index(name) for name in names])]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # one triangle is enough
    np.fill_diagonal(matrix, 0)
    for problem, wrong in (
        ("missing or negative", ~(matrix >= 0)),
        ("not symmetric", ~np.isclose(matrix, matrix.T, 1e-6, 0)),
    ):
        if wrong.any():
            first, second = np.argwhere(wrong)[0]
            raise InputError(f"{path}: the distance between patches {names[first]} and {names[second]} is {problem}")
    return (matrix + matrix.T) / 2


def read_landscape(settings: LandscapeFile, folder: Path) -> Survey:
    table = read_table(folder / settings.file, settings)
    if len(table) > MOST_PATCHES:
        raise InputError(f"{table.place}: {len(table):,} patches are more than the limit of {MOST_PATCHES:,}")
    area = _column(table, "area", settings.area)
    areas, labels = table.numbers(area), _usual(table, "name")
    given = table.labels(labels[0]) if labels else [None] * len(table)
    names = [label or str(number) for number, label in enumerate(given, 1)]
    problems = {f"the area ('{area}') is missing, zero or negative": ~(areas > 0)}
    if settings.distances:
        landscape = Landscape(areas, distances=_distances(folder / settings.distances, settings, names))
        used = f"distances from {settings.distances}"
    else:
        x, y = _column(table, "x", settings.x), _column(table, "y", settings.y)
        coordinates = np.column_stack([table.numbers(x), table.numbers(y)])
        landscape = Landscape(areas, coordinates, _in_degrees(table, settings, x, y, coordinates))
        problems["a coordinate is missing"] = np.isnan(coordinates.sum(axis=1))
        used = f"x = '{x}', y = '{y}'" + (" as degrees (great-circle kilometres)" if landscape.degrees else "")

    found = [f"{table.where(np.flatnonzero(rows))}: {problem}" for problem, rows in problems.items() if rows.any()]
    kept = np.flatnonzero(~np.any(list(problems.values()), axis=0))
    if found and not (settings.skip_invalid and len(kept)):
        way_out = "; --skip-invalid (in a spec, skip_invalid: true) leaves such patches out" if len(kept) else ""
        raise InputError(f"{table.place}, {'; '.join(found)}{way_out}")
    warnings = (
        [f"{table.place}: left out {len(table) - len(kept)} invalid patch(es), {'; '.join(found)}"] if found else []
    )
    landscape = landscape.only(kept)
    if len(landscape) > 1 and len(twins := np.flatnonzero(landscape.nearest()[0] == 0)):
        warnings.append(f"{table.place}, {table.where(kept[twins])}: two or more patches lie at the same spot")
    files = filter(None, [settings.file, settings.distances])
    return Survey(
        landscape,
        [names[row] for row in kept],
        [table.lines[row] for row in kept],
        [f"{table.place}: {len(kept):,} patches, using {used}, area = '{area}'"],
        warnings,
        {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files},
    )
