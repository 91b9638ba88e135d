"""The parameters that give a model its space."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from metasweep.parameters import Parameters, without_inputs
from metasweep.settings import Count, SettingError
from metasweep.space.base import MOST_PATCHES, Space
from metasweep.space.geometry import Geometry
from metasweep.space.grid import Grid
from metasweep.space.landscapes.files import LandscapeFile
from metasweep.space.landscapes.generator import RandomLandscape
from metasweep.space.landscapes.setting import LandscapeSetting
from metasweep.space.landscapes.sites import Sites, kept_rows, read_sites
from metasweep.space.networks.files import Network, read_network
from metasweep.space.networks.generator import RandomNetwork
from metasweep.space.networks.numbering import by_landscape, by_number, by_own_names
from metasweep.space.networks.setting import NetworkFile, NetworkSetting
from metasweep.space.one_patch import OnePatch
from metasweep.space.patchwork import Patchwork, Unread


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SettingError(key, str(error)) from None


def _once(context: dict[Any, Any], key: object, read: Callable[[], Any]) -> Any:
    """The context lasts for one spec, whose many cells share one reading."""
    if key not in context:
        context[key] = read()
    return context[key]


class SpaceParameters(Parameters):
    patches: Count | None = Field(
        default=None, le=MOST_PATCHES, description="The length of a chain, or the number of patches in the network"
    )
    rows: Count | None = Field(default=None, description="With columns, the size of a grid")
    columns: Count | None = Field(default=None, description="With rows, the size of a grid")
    neighbours: Literal[4, 8] = Field(default=4, description="How many neighbours a patch has on a grid")
    boundary: Literal["periodic", "dissipative", "absorbing", "reflecting"] = Field(
        default="periodic", description="Whether the edges of a chain or a grid wrap, lose or mirror"
    )
    network: NetworkSetting | None = Field(
        default=None, description="A file with a table of links or a square matrix, or a generator"
    )
    landscape: LandscapeSetting | None = Field(
        default=None, description="A file with a row for each patch and its coordinates, or a generator"
    )

    _network: Network | None = PrivateAttr(None)
    _sites: Sites | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _read_space(self, info: ValidationInfo) -> Self:
        if self.rows or self.columns:
            self._check_grid()
        if not without_inputs.get():
            self._read_files(info.context if info.context is not None else {})
        if not self._is_unread:
            self._check_sizes()
        return self

    def _check_grid(self) -> None:
        key = "rows" if self.rows else "columns"
        if self.network is not None or self.landscape is not None:
            other = "landscape" if self.network is None else "network"
            raise SettingError(key, f"give rows and columns for a grid, or a {other}, not both")
        if self.patches:
            raise SettingError("patches", "give patches for a chain, or rows and columns for a grid, not both")
        if not (self.rows and self.columns):
            raise SettingError(key, "a grid needs both rows and columns")
        if (size := self.rows * self.columns) > MOST_PATCHES:
            raise SettingError("rows", f"{size:,} patches are more than the limit of {MOST_PATCHES:,}")

    def _read_files(self, context: dict[Any, Any]) -> None:
        folder = context.get("folder", Path())
        landscape = LandscapeFile(file=self.landscape) if isinstance(self.landscape, str) else self.landscape
        network = NetworkFile(file=self.network) if isinstance(self.network, str) else self.network
        if isinstance(landscape, LandscapeFile):
            with _blaming("landscape"):
                self._sites, roster = _once(context, (Sites, landscape), partial(read_sites, landscape, folder))
        if not isinstance(network, NetworkFile):
            return
        size = landscape.patches if isinstance(landscape, RandomLandscape) else self.patches

        def read() -> Network:
            if self._sites:
                kept = kept_rows(roster.table, self._sites.survey)
                return read_network(network, folder, partial(by_landscape, roster=roster, kept=kept))
            if size:
                return read_network(network, folder, partial(by_number, size=size, whose=f"there are {size:,} patches"))
            return read_network(network, folder, by_own_names)

        with _blaming("network"):
            self._network = _once(context, (network, landscape if self._sites else size), read)

    def _sizes(self) -> dict[str, int]:
        """The number of patches, by each key that gives one."""
        landscape = self.landscape.patches if isinstance(self.landscape, RandomLandscape) else len(self._sites or ())
        network = self.network.patches if isinstance(self.network, RandomNetwork) else None
        sizes = {"landscape": landscape, "network": self._network.links.size if self._network else network}
        return {key: size for key, size in (sizes | {"patches": self.patches}).items() if size}

    def _check_sizes(self) -> None:
        sizes = self._sizes()
        first = next(iter(sizes), "")
        for key, size in sizes.items():
            if size != sizes[first]:
                raise SettingError(key, f"gives {size:,} patches, but the {first} has {sizes[first]:,}")
        if isinstance(self.network, RandomNetwork):
            if not sizes:
                raise SettingError("network", "the generator needs 'patches'")
            with _blaming("network"):
                self.network.check_size(sizes[first])

    @property
    def _is_unread(self) -> bool:
        no_network = isinstance(self.network, str | NetworkFile) and self._network is None
        return no_network or (isinstance(self.landscape, str | LandscapeFile) and self._sites is None)

    @property
    def _has_edges(self) -> bool:
        return bool(self.patches or self.rows) and self.network is None and self.landscape is None

    @property
    def space(self) -> Space:
        """Under `without_inputs`, one from a file has the size 0 unless another key gives it."""
        if self._has_edges:
            keys = "patches", "rows", "columns", "neighbours", "boundary"
            return Grid(Geometry(**{key: getattr(self, key) for key in keys}))
        if self.network is None and self.landscape is None:
            return OnePatch()
        network = self.network if isinstance(self.network, RandomNetwork) else self._network
        landscape = self.landscape if isinstance(self.landscape, RandomLandscape) else self._sites
        return (Unread if self._is_unread else Patchwork)(max(self._sizes().values(), default=0), network, landscape)

    def landscape_columns(self) -> list[str]:
        """The columns of the landscape file that can affect a run. Only these enter its identity."""
        return list(self._sites.columns) if self._sites else []

    def unused(self) -> set[str]:
        used = {"neighbours": self.rows, "boundary": self._has_edges}
        return super().unused() | {key for key, is_used in used.items() if not is_used}

    def identity(self) -> dict[str, Any]:
        values = super().identity()
        if values.get("boundary") == "absorbing":
            values["boundary"] = "dissipative"
        if self._network:
            values["network"] = self._network.digest
        if self._sites:
            digest = hashlib.sha256(self._sites.digest.encode())
            for name in sorted(set(self.landscape_columns()) & set(self._sites.columns)):
                digest.update(ascii(name).encode() + self._sites.columns[name].astype("<f8").tobytes())
            values["landscape"] = digest.hexdigest()
        return values

    def inputs(self) -> dict[str, str]:
        files = (own.inputs for own in (self._sites, self._network) if own)
        return super().inputs() | {name: digest for own in files for name, digest in own.items()}

    def notes(self) -> list[str]:
        landscape = self._sites.survey.notes if self._sites else []
        return super().notes() + landscape + (self._network.notes if self._network else [])

    def warnings(self) -> list[str]:
        return super().warnings() + [warning for own in (self._sites, self._network) if own for warning in own.warnings]
