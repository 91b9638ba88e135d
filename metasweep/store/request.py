"""What a command may do with the rows that are stored."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.corrections import Mask
from metasweep.store.folder import Shard
from metasweep.store.keys import contains, places_in, row_keys


@dataclass(frozen=True)
class Selection:
    """The runs of one spec, among the rows of a larger one."""

    swept: list[str]
    keys: Keys  # sorted

    def among(self, rows: pa.Table) -> Mask:
        return contains(self.keys, row_keys(rows, self.swept))

    def count(self, tables: Iterable[pa.Table]) -> int:
        """How many of them these rows hold."""
        found = np.zeros(len(self.keys) + 1, dtype=bool)
        for rows in tables:
            found[places_in(self.keys, row_keys(rows, self.swept))] = True
        return int(found[:-1].sum())


@dataclass(frozen=True)
class Request:
    shard: Shard = field(default_factory=Shard)
    overwrite: bool = False
    update: bool = False
    retry: bool = False
    reuse: tuple[Path, ...] = ()
    only: Selection | None = None  # of the missing runs, compute just these

    def __post_init__(self) -> None:
        if self.overwrite and (self.update or self.retry):
            other = "--update" if self.update else "--retry"
            raise InputError(f"--overwrite discards the stored rows, and {other} keeps them; give one of the two")
