"""What a folder holds, and whether a spec can go on from there. Nothing here writes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.differences import difference
from metasweep.store.folder import Folder, Part, raise_unless_damage
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import Manifest, fingerprint

# Gives the first columns of every run in a spec: its id, its replicate and its parameters.
Planned = Callable[[], Iterator[pa.Table]]

_DESIGN = ("replicates", "sweep", "exclude")


@dataclass(frozen=True)
class Inventory:
    parts: list[Part]
    damaged: list[Path]
    keys: Keys  # sorted

    @classmethod
    def empty(cls) -> "Inventory":
        return cls([], [], np.empty(0, np.uint64))


def take_inventory(folder: Folder, manifest: Manifest) -> Inventory:
    """Reading every page finds damage that a footer does not show."""
    parts, damaged = folder.parts(fingerprint(manifest))
    keys, count = np.empty(sum(part.rows for part in parts), np.uint64), 0
    for part in list(parts):
        try:
            keys[count : count + part.rows] = row_keys(part.read(), manifest["swept"])
            count += part.rows
        except (pa.ArrowException, OSError) as error:
            raise_unless_damage(part.path, error)
            parts.remove(part)
            damaged.append(part.path)
    (keys := keys[:count]).sort()
    if (keys[1:] == keys[:-1]).any():
        raise InputError(f"{folder.runs} holds some rows twice; remove the parts that were copied in, and use merge")
    return Inventory(parts, damaged, keys)


def same_design(old: Manifest, new: Manifest) -> bool:
    return all(old["spec"][key] == new["spec"][key] for key in _DESIGN)


def conflict(old: Manifest, new: Manifest) -> str | None:
    """Why `new` cannot go on from `old`, as far as the manifests show."""
    before, after = old["spec"]["replicates"], new["spec"]["replicates"]
    return difference(old, new) or (f"replicates was {before} and is now {after}" if after < before else None)


def unplanned(stored: Inventory, old: Manifest | None, new: Manifest, planned: Planned) -> str | None:
    """In words, if some stored runs are not planned."""
    alike = old and same_design(old, new) and fingerprint(old) == fingerprint(new) and old["inputs"] == new["inputs"]
    as_listed = alike and {part.path.name for part in stored.parts} <= set(old["parts"] if old else ())
    if as_listed or not len(done := stored.keys):
        return None
    swept = new["swept"]
    wanted = np.zeros(len(done), dtype=bool)
    for rows in planned():
        keys = np.sort(row_keys(rows, swept))
        wanted[np.searchsorted(done, keys[contains(done, keys)])] = True
    for part in [] if wanted.all() else stored.parts:
        rows = part.read(["run_id", "replicate", *swept])
        if len(strays := np.flatnonzero(contains(done[~wanted], row_keys(rows, swept)))):
            example = rows.slice(strays[0], 1).to_pylist()[0]
            values = ", ".join(f"{name} = {example[name]}" for name in [*swept, "replicate"])
            return f"{(~wanted).sum():,} of its runs are no longer in the spec, such as {values}"
    return None


class OtherResults(InputError):
    def __init__(self, folder: Folder, cause: str) -> None:
        self.cause = cause
        super().__init__(
            f"{folder.path} holds other results: {cause}. Add --update to keep the rows that are still true and "
            "compute the rest, write elsewhere with --out DIR, or discard them with --overwrite."
        )


def resumable(folder: Folder, new: Manifest, planned: Planned) -> Inventory:
    """What the folder holds of `new`'s runs. It must hold nothing else."""
    old = folder.manifest()
    if old and (cause := conflict(old, new)):
        raise OtherResults(folder, cause)
    stored = take_inventory(folder, new)
    if cause := unplanned(stored, old, new, planned):
        raise OtherResults(folder, cause)
    return stored
