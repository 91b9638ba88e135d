"""Where the patches lie and which are neighbours: a chain or a grid, and what happens at its edges."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from metasweep.parameters import Parameters
from metasweep.settings import Count, NonNegative, SettingError


class Geometry(Parameters):
    patches: Count | None = Field(default=None, description="The length of a chain")
    rows: Count | None = Field(default=None, description="With columns, the size of a grid")
    columns: Count | None = None
    neighbours: Literal[4, 8] = Field(default=4, description="On a grid")
    boundary: Literal["periodic", "dissipative", "absorbing", "reflecting"] = "periodic"
    competition: NonNegative = Field(default=0.0, description="α, the weight of each neighbour in a patch's crowding")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.patches is not None and (self.rows or self.columns):
            raise SettingError("patches", "give patches for a chain, or rows and columns for a grid, not both")
        if self.patches is None and not (self.rows and self.columns):
            key = "rows" if self.rows else "columns" if self.columns else "patches"
            raise SettingError(key, "give patches for a chain, or both rows and columns for a grid")
        return self

    def unused(self) -> set[str]:
        return super().unused() | ({"neighbours"} if self.patches else set())

    def identity(self) -> dict[str, Any]:
        return super().identity() | ({"boundary": "dissipative"} if self.loses else {})

    @property
    def loses(self) -> bool:
        return self.boundary in ("dissipative", "absorbing")

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows or 1, self.columns or self.patches or 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def period(self, length: int) -> int:
        """After how many steps the endless line repeats, where the edges wrap or mirror."""
        return length if self.boundary == "periodic" else 2 * length

    def along(self, positions: NDArray[np.int64], length: int) -> NDArray[np.int64]:
        """The patch that each position on an endless line stands for, or -1 for none."""
        if self.loses:
            return np.where((positions >= 0) & (positions < length), positions, -1)
        if self.boundary == "periodic":
            return positions % length
        # The mirror stands at the outer edge of the last patch, so nobody is lost.
        return np.minimum(positions % (2 * length), (-1 - positions) % (2 * length))

    @property
    def neighbour_count(self) -> int:
        return self.neighbours if self.rows else 1 if self.patches == 2 and not self.loses else 2

    def neighbour_table(self) -> NDArray[np.int64]:
        """Each patch's k neighbours, with -1 for a missing one. Opposite neighbours are adjacent."""
        if self.patches == 2 and not self.loses:
            return np.array([[1], [0]], dtype=np.int64)
        steps = [(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, 1), (-1, 1), (1, -1)]
        down, across = np.array(steps[: 2 if self.patches else self.neighbours]).T
        rows, columns = self.shape
        row = self.along(np.arange(rows)[:, None, None] + down, rows)
        column = self.along(np.arange(columns)[None, :, None] + across, columns)
        return np.where((row < 0) | (column < 0), -1, row * columns + column).reshape(self.size, -1)

    def lines(self) -> list[tuple[int, int, int, int]]:
        """For each direction of dispersal: a line's length and stride, and the number of lines and their stride."""
        rows, columns = self.shape
        return [(columns, 1, rows, columns)] + ([] if self.patches else [(rows, columns, columns, 1)])
