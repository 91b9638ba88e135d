"""A landscape from the user's table of patches."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from metasweep.errors import InputError
from metasweep.models.patch_network.distances import read_distances
from metasweep.models.patch_network.landscape import MOST_PATCHES, Floats, Landscape
from metasweep.tables.reading import TableOptions, read_table
from metasweep.tables.user_table import UserTable

# Headers without case, punctuation or a unit.
_LONGITUDE, _LATITUDE = "lon|long|lng|longitude|decimallongitude", "lat|latitude|decimallatitude"
_USUAL = {
    "x": rf"(x|xcoord|xcoordinate|coordx|coordsx|pointx|utmx|xutm|utme|east|easting|{_LONGITUDE})(m|km|dd|deg|wgs84)?",
    "y": rf"(y|ycoord|ycoordinate|coordy|coordsy|pointy|utmy|yutm|utmn|north|northing|{_LATITUDE})(m|km|dd|deg|wgs84)?",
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
        namings = [
            names,
            *([str(label) for label in table.labels(own)] for own in table.names if not table.is_numeric(own)),
        ]
        options = TableOptions(encoding=settings.encoding, decimal=settings.decimal)
        distances, matched = read_distances(folder / settings.distances, options, namings)
        landscape = Landscape(areas, distances=distances)
        used = f"distances from {settings.distances}, " + ("matched by name" if matched else "in the order of the rows")
    else:
        landscape, used = _placed(table, settings, areas)
        problems["a coordinate is missing"] = np.isnan(np.sum(np.asarray(landscape.coordinates), axis=1))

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
