"""Habitat patches: their areas, and the distances between them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS = 6371.0088  # km, the IUGG's mean
MOST_PATCHES = 200_000


def disagree(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Where two distances that are both given differ by more than rounding."""
    return np.asarray(np.abs(first - second) > 1e-6 * np.abs(second))


@dataclass(frozen=True)
class Distances:
    """Between a user's patches, in their order, with how they were joined and what is doubtful about that."""

    matrix: Floats
    column: str | None  # of the patch table, if one held the labels
    how: str
    warnings: list[str]


@dataclass(frozen=True)
class Landscape:
    areas: Floats
    coordinates: Floats | None = None  # (patches, 2)
    degrees: bool = False  # longitude and latitude
    distances: Floats | None = None  # stands in for the coordinates; infinite for unconnected pairs

    def __len__(self) -> int:
        return len(self.areas)

    def only(self, kept: NDArray[np.intp]) -> "Landscape":
        return replace(
            self,
            areas=self.areas[kept],
            coordinates=None if self.coordinates is None else self.coordinates[kept],
            distances=None if self.distances is None else self.distances[np.ix_(kept, kept)],
        )

    def points(self) -> Floats:
        """In a space where straight lines order the distances: the plane, or around the Earth's centre."""
        assert self.coordinates is not None
        if not self.degrees:
            return self.coordinates
        east, north = np.radians(self.coordinates).T
        return EARTH_RADIUS * np.column_stack(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )

    def along_ground(self, straight: Floats) -> Floats:
        """Distances between `points` as great-circle kilometres, where they are on the globe."""
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1)) if self.degrees else straight

    def all_distances(self) -> Floats:
        if self.distances is not None:
            return self.distances.copy()
        from scipy.spatial.distance import cdist

        return self.along_ground(cdist(self.points(), self.points()))

    def nearest(self) -> tuple[Floats, NDArray[np.intp]]:
        """Each patch's distance to its nearest neighbour, and that neighbour."""
        if self.distances is not None:
            others = self.distances + np.diag(np.full(len(self), np.inf))
            return others.min(axis=1), others.argmin(axis=1)
        from scipy.spatial import KDTree

        straight, found = KDTree(self.points()).query(self.points(), k=2)
        return self.along_ground(straight[:, 1]), np.where(
            found[:, 1] == np.arange(len(self)), found[:, 0], found[:, 1]
        )
