"""Bringing a folder's rows in line with a manifest that they cannot simply be extended under.

The new results are made in a result folder of their own inside the old one, which meanwhile reads as it did. The rows
that are still true are copied there, a sweep computes whatever is missing as it would anywhere, and `switching` puts
the result in place once every stored row has its successor.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.store.copying import with_added_columns
from metasweep.store.corrections import Corrections, Outdated
from metasweep.store.earlier import restated
from metasweep.store.folder import Folder
from metasweep.store.inventory import Inventory, Planned, conflict, dropped_runs, refusal, resumable, take_inventory
from metasweep.store.keys import contains
from metasweep.store.manifest import Manifest, definitions_version, fingerprint, moved
from metasweep.store.switching import next_archive, switch
from metasweep.tables.arrays import to_arrow

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Update:
    folder: Folder
    old: Manifest
    new: Manifest
    stored: Inventory
    staged: Inventory  # by an earlier command, or another shard
    outdated: Outdated

    def announce(self) -> None:
        path, stale, stored = self.folder.path, self.outdated.rows, len(self.stored.keys)
        sound = {part.path.name for part in self.stored.parts}
        for name in sorted({*self.old["parts"], *(own.name for own in self.stored.damaged)} - sound):
            log.warning(f"{self.folder.runs / name} is missing or damaged; its runs will be computed again")
        if not stale:
            log.info(f"{path} is brought up to date with this metasweep; its {stored:,} rows stay as they are")
            return
        log.warning(
            f"{path}: {stale:,} of {stored:,} stored rows come from definitions that have since been corrected, and "
            f"will be computed again; {stored - stale:,} are kept. The folder reads as before until all are ready, "
            f"and then its present results go to {next_archive(self.folder)}."
        )
        for cause, count in self.outdated.causes:
            columns, fault = ", ".join(cause.columns), cause.correction.fault
            log.warning(f"{count:,} rows: the earlier definition of {columns} {fault}")

    def kept_rows(self, planned: Planned) -> Iterator[pa.Table]:
        """Those that are still true, with the columns of the new manifest."""
        corrections = Corrections(self.old)
        tables = (part.read() for part in self.stored.parts if self.outdated.rows < len(self.stored.keys))
        kept = (rows.filter(to_arrow(~corrections.affected(rows.select, len(rows)), pa.bool_())) for rows in tables)
        return with_added_columns(kept, self.old, self.new, planned)


def _outdated(manifest: Manifest, stored: Inventory) -> Outdated:
    return Corrections(manifest).count((part.read, part.rows) for part in stored.parts)


def _begun_otherwise(staging: Folder, cause: str) -> InputError:
    return InputError(
        f"{staging.path.parent} is part of the way through an update with another spec: {cause}. Put the spec back as "
        f"it was to finish it, or delete {staging.path} to begin again; that loses no stored row."
    )


def plan_update(folder: Folder, old: Manifest, new: Manifest, planned: Planned) -> Update:
    """Or a refusal. Nothing is written."""
    if definitions_version(old) > definitions_version(new):
        raise InputError(
            f"{folder.path} has definitions version {definitions_version(old)}, from a newer metasweep, and this one "
            f"has {definitions_version(new)}. It can be read, but not extended; "
            "upgrade metasweep, or write elsewhere with --out DIR."
        )
    if cause := conflict(restated(old, new), new):
        raise refusal(folder, cause)
    stored = take_inventory(folder, old)
    if cause := dropped_runs(stored, planned(), new["swept"]):
        raise refusal(folder, cause)
    staged = resumable(folder.staging, new, planned, _begun_otherwise)
    return Update(folder, old, new, stored, staged, _outdated(old, stored))


def conclude_update(folder: Folder) -> bool:
    """Switch, if every stored row has its successor. Under the folder's lock, while nobody is working on it.

    Both folders are read afresh, since other shards have written to one, and an earlier release may have to the other.
    """
    old, new = folder.manifest(), folder.staging.manifest()
    if old is None or new is None or fingerprint(old) == fingerprint(new):
        return True
    stored, staged = take_inventory(folder, old), take_inventory(folder.staging, new)
    if not contains(staged.keys, stored.keys).all():
        return False
    replaces = _outdated(old, stored).rows > 0
    new = moved(new, folder.staging.path, folder.path) | {"parts": [part.path.name for part in staged.parts]}
    new["started"] = old["started"]
    if not replaces and len(stored.keys) == new["runs"]:
        new |= {key: old[key] for key in ("finished", "packages", "machine")}
    # A damaged part may hold published rows that can still be got at.
    switch(folder, old, new, keep=replaces or bool(stored.damaged))
    return True
