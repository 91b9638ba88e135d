"""The parameters that give a model its space."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from metasweep.parameters import Parameters
from metasweep.settings import Count, SettingError
from metasweep.space.base import MOST_PATCHES, Space
from metasweep.space.geometry import Geometry
from metasweep.space.grid import Grid
from metasweep.space.one_patch import OnePatch


class SpaceParameters(Parameters):
    patches: Count | None = Field(default=None, le=MOST_PATCHES, description="The length of a chain")
    rows: Count | None = Field(default=None, description="With columns, the size of a grid")
    columns: Count | None = Field(default=None, description="With rows, the size of a grid")
    neighbours: Literal[4, 8] = Field(default=4, description="How many neighbours a patch has on a grid")
    boundary: Literal["periodic", "dissipative", "absorbing", "reflecting"] = Field(
        default="periodic", description="Whether the edges of a chain or a grid wrap, lose or mirror"
    )
    network: None = None
    landscape: None = None

    @model_validator(mode="after")
    def _read_space(self, info: ValidationInfo) -> Self:
        if self.rows or self.columns:
            self._check_grid()
        return self

    def _check_grid(self) -> None:
        if self.patches:
            raise SettingError("patches", "give patches for a chain, or rows and columns for a grid, not both")
        if not (self.rows and self.columns):
            raise SettingError("rows" if self.rows else "columns", "a grid needs both rows and columns")
        if (size := self.rows * self.columns) > MOST_PATCHES:
            raise SettingError("rows", f"{size:,} patches are more than the limit of {MOST_PATCHES:,}")

    @property
    def _has_edges(self) -> bool:
        return bool(self.patches or self.rows)

    @property
    def space(self) -> Space:
        if not self._has_edges:
            return OnePatch()
        keys = "patches", "rows", "columns", "neighbours", "boundary"
        return Grid(Geometry(**{key: getattr(self, key) for key in keys}))

    def unused(self) -> set[str]:
        return (
            super().unused() | (set() if self.rows else {"neighbours"}) | (set() if self._has_edges else {"boundary"})
        )

    def identity(self) -> dict[str, Any]:
        values = super().identity()
        return values | ({"boundary": "dissipative"} if values.get("boundary") == "absorbing" else {})
