"""What a command will do to a folder: which rows it keeps, takes from elsewhere, computes and removes.

Rows are added in place while the stored ones all stay as they are. Otherwise the new results are made in a result
folder of their own inside the old one, which meanwhile reads as it did, and `switching` puts them in its place.
Nothing here writes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np

from metasweep.errors import InputError
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import Spec
from metasweep.store.corrections import Mask, Outdated
from metasweep.store.earlier import lost_manifest, restated
from metasweep.store.folder import Folder
from metasweep.store.inventory import (
    Inventory,
    OtherResults,
    Planned,
    conflict,
    resumable,
    same_design,
    take_inventory,
    unplanned,
)
from metasweep.store.keys import row_keys
from metasweep.store.manifest import Manifest, definitions_version, fingerprint
from metasweep.store.matching import Matches, match
from metasweep.store.request import Request
from metasweep.store.results import Results
from metasweep.store.reusable import Source, failed_rows
from metasweep.store.switching import holder


class Archive(Enum):
    """Which of a folder's rows are set aside when it is switched."""

    NONE, REMOVED, ALL = range(3)


@dataclass(frozen=True)
class Replacement:
    """Of a folder's rows, by those that are staged."""

    source: Source
    cause: str | None  # the user's change, if there is one
    succeeding: Mask  # the runs that must be staged first
    removed: Mask  # the stored rows that no new one is made from, apart from failed ones that are tried again
    continued: int  # the runs that keep a row under a new id
    outdated: Outdated
    archive: Archive


@dataclass(frozen=True)
class Update:
    folder: Folder
    spec: Spec
    request: Request
    old: Manifest | None
    new: Manifest
    stored: Inventory
    ready: Inventory  # what the folder that the rows go to has of them: the stored rows, or the staged
    matches: Matches
    replacement: Replacement | None
    abandons: bool  # an unfinished update that this one cannot go on with

    @property
    def target(self) -> Folder:
        return self.folder.staging if self.replacement else self.folder


def planned(spec: Spec) -> Planned:
    return lambda: (runs.rows for runs in stream_runs(spec))


def _check_definitions(folder: Folder, old: Manifest, new: Manifest) -> None:
    if definitions_version(old) > definitions_version(new):
        raise InputError(
            f"{folder.path} has definitions version {definitions_version(old)}, from a newer metasweep, and this one "
            f"has {definitions_version(new)}. It can be read, but not extended; "
            "upgrade metasweep, or write elsewhere with --out DIR."
        )


def _change(old: Manifest | None, new: Manifest, stored: Inventory, spec: Spec) -> str | None:
    """What the user has changed, beyond asking for more."""
    if old and (cause := conflict(restated(old, new), new)):
        return cause
    if old and same_design(old, new) and definitions_version(old) < definitions_version(new):
        return None  # though a correction may have changed the ids, which follow from the inputs as they are read
    return unplanned(stored, old, new, planned(spec))


def _has_failures(stored: Inventory, request: Request, swept: list[str]) -> bool:
    """In this command's shard."""
    failing = ((part, failed) for part in stored.parts if (failed := failed_rows(part)).any())
    return any(request.shard.holds(row_keys(part.read(["run_id", *swept]), swept))[own].any() for part, own in failing)


def _staged(folder: Folder, spec: Spec, new: Manifest, request: Request) -> Inventory | str:
    """What an unfinished update has ready, or why this one cannot go on from there."""
    if request.retry and (begun := folder.staging.manifest()) and not begun.get("retrying"):
        return "it was begun without --retry"
    try:
        return resumable(folder.staging, new, planned(spec))
    except OtherResults as refusal:
        return refusal.cause


def _replacement(source: Source, stored: Inventory, cause: str | None, matches: Matches, spec: Spec) -> Replacement:
    matches.add(matched := match(source, spec))
    removed = ~matched.used
    if not source.obstacle and source.rows:
        removed &= ~(matched.planned & np.concatenate([failed_rows(part) for part in source.parts]))
    outdated = source.corrections.count((part.read, part.rows) for part in source.parts)
    # A damaged part may hold published rows that can still be got at.
    altered = source.rows and (source.dropped or matched.continued or outdated.rows or removed.all())
    if altered or stored.damaged:
        archive = Archive.ALL
    elif removed.any():
        archive = Archive.REMOVED
    else:
        archive = Archive.NONE
    # A folder that is whole stays so. One that is not may be a shard's own, to which the other shards never come.
    succeeding = matched.succeeding | (cause is not None and source.is_whole)
    return Replacement(source, cause, succeeding, removed, matched.continued, outdated, archive)


def _others(paths: list[Path], spec: Spec, new: Manifest) -> Iterator[Source]:
    """Their failed rows are not taken, since a run may have failed for reasons of that time and place."""
    for path in {own.resolve(): own for own in paths}.values():
        results = Results(path, quiet=True)
        sound = take_inventory(holder(results.folder, results.manifest), results.manifest)
        yield Source(path, results.manifest, sound.parts, spec, new, retry=True)


def plan_update(folder: Folder, spec: Spec, new: Manifest, request: Request) -> Update:
    """Or a refusal."""
    old = folder.manifest() or lost_manifest(folder, new)
    _check_definitions(folder, old or new, new)
    stored = take_inventory(holder(folder, old or new), old or new)
    cause = _change(old, new, stored, spec)
    if cause and not request.update:
        begun_it = (begun_with := folder.staging.manifest()) and begun_with["spec"] == new["spec"]
        raise OtherResults(folder, cause + ", in an update that was begun and not finished" * bool(begun_it))
    replaces = old is not None and (
        cause is not None
        or fingerprint(old) != fingerprint(new)
        or (request.update and list(old["columns"]) != list(new["columns"]))
        or (request.retry and _has_failures(stored, request, new["swept"]))
    )

    begun = old is not None and "switching" not in old and folder.staging.manifest() is not None
    asked = request.update or request.retry
    staged = _staged(folder, spec, new, request) if begun and (replaces or asked) else Inventory.empty()
    if isinstance(staged, str) and not asked:
        raise InputError(
            f"{folder.path} is part of the way through an update with another spec: {staged}. Add --update to go on "
            f"with this one, put the spec back as it was, or delete {folder.staging.path}; none loses a stored row."
        )
    abandons = isinstance(staged, str)
    replaces |= begun and asked and not abandons

    reused = [path for path in request.reuse if not folder.is_at(path)]
    if abandons:
        reused.append(folder.staging.path)
    matches, replacement = Matches(spec), None
    if old and replaces:
        source = Source(folder.path, old, stored.parts, spec, new, request.retry)
        replacement = _replacement(source, stored, cause, matches, spec)
    elif old and spec.model.continues and new["horizon"] in spec.swept and 0 < len(stored.keys) < spec.runs:
        # Its own shorter runs may stand for longer ones.
        matches.add(match(Source(folder.path, old, stored.parts, spec, new, retry=True), spec))
    for source in _others(reused, spec, new):
        matches.add(match(source, spec))
    ready = stored
    if replaces:
        ready = Inventory.empty() if isinstance(staged, str) else staged
    return Update(folder, spec, request, old, new, stored, ready, matches, replacement, abandons)
