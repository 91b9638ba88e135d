"""What a folder holds, and whether a spec can go on from there. Nothing here writes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.folder import Folder, Part, raise_unless_damage
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import Manifest, difference, fingerprint

# Gives the first columns of every run in a spec: its id, its replicate and its parameters.
Planned = Callable[[], Iterator[pa.Table]]

_DESIGN = ("replicates", "sweep", "exclude")


@dataclass(frozen=True)
class Inventory:
    parts: list[Part]
    damaged: list[Path]
    keys: Keys  # sorted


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


def dropped_runs(stored: Inventory, planned: Iterable[pa.Table], swept: list[str]) -> str | None:
    """In words, if some stored runs are not planned."""
    if not len(done := stored.keys):
        return None
    wanted = np.zeros(len(done), dtype=bool)
    for rows in planned:
        keys = np.sort(row_keys(rows, swept))
        wanted[np.searchsorted(done, keys[contains(done, keys)])] = True
    for part in [] if wanted.all() else stored.parts:
        rows = part.read(["run_id", "replicate", *swept])
        if len(strays := np.flatnonzero(contains(done[~wanted], row_keys(rows, swept)))):
            example = rows.slice(strays[0], 1).to_pylist()[0]
            values = ", ".join(f"{name} = {example[name]}" for name in [*swept, "replicate"])
            return f"{(~wanted).sum():,} of its runs are no longer in the spec, such as {values}"
    return None


def refusal(folder: Folder, cause: str) -> InputError:
    return InputError(
        f"{folder.path} holds other results: {cause}. Put the spec back as it was to go on, "
        "write elsewhere with --out DIR, or replace them with --overwrite."
    )


def resumable(
    folder: Folder, new: Manifest, planned: Planned, refuse: Callable[[Folder, str], InputError] = refusal
) -> Inventory:
    """What the folder holds of `new`'s runs. It must hold nothing else."""
    old = folder.manifest()
    if old and (cause := conflict(old, new)):
        raise refuse(folder, cause)
    stored = take_inventory(folder, new)
    as_listed = old and same_design(old, new) and {part.path.name for part in stored.parts} <= set(old["parts"])
    if not as_listed and (cause := dropped_runs(stored, planned(), new["swept"])):
        raise refuse(folder, cause)
    return stored
