"""Opening a folder for writing: a fresh start, a resume, an extension or an update, or a refusal that leaves it be."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from metasweep import locks
from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.copying import copy_rows
from metasweep.store.earlier import lost_manifest
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import Inventory, Planned, resumable, same_design
from metasweep.store.keys import contains
from metasweep.store.manifest import Manifest, fingerprint, moved, now
from metasweep.store.switching import discard_staging, finish_switch
from metasweep.store.updating import Update, conclude_update, plan_update
from metasweep.store.writer import Writer
from metasweep.tables.saving import cannot_write, delete

log = logging.getLogger(__name__)


@dataclass
class Opened:
    done: Keys  # sorted
    writer: Writer
    # True while the rows are in the staging folder. After closing, that means that they wait for other shards.
    staged: bool


@contextmanager
def _explained(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(folder.path, error, ". Nothing is lost; the same command goes on from there.") from None


def _check_ownership(folder: Folder, overwrite: bool) -> None:
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file; --out needs a folder")
    if folder.manifest() is None and not folder.part_files():
        theirs = [path for path in (folder.manifest_file, folder.summary) if path.exists()]
        if theirs := theirs + ([] if overwrite else folder.strangers()):
            raise InputError(f"{theirs[0]} was not written by metasweep, and is left alone; choose another --out")


def _busy(folder: Folder, others: Mapping[Shard, Path]) -> InputError:
    message = f"another run is working on {folder.path}; wait for it, or stop it and run this again"
    if markers := [str(path) for path in others.values() if locks.is_marker(path)]:
        message += f". If you are sure that none is, delete {', '.join(markers)}"
    return InputError(message)


def _begin(folder: Folder, new: Manifest, stored: Inventory, alone: bool) -> None:
    """Nothing has been refused, so from here on the folder may change."""
    old = folder.manifest()
    present = {path.name for path in folder.part_files()}
    for name in set(old["parts"] if old else []) - present:
        log.warning(f"{folder.runs / name} is missing; its runs will be computed again")
    for path in stored.damaged:
        log.warning(f"{path} is damaged; its runs will be computed again")
        delete(path)
    for path in folder.strangers():
        log.warning(f"{path} is not part of the results, but other programs may read it as such")
    if alone:
        folder.tidy()
    manifest = new | {"parts": [path.name for path in folder.part_files()]}
    if old:
        manifest |= {key: old[key] for key in ("started", "columns")}
        if len(stored.keys) == new["runs"]:
            manifest |= {key: old[key] for key in ("finished", "packages", "machine")}
    if len(stored.keys) < new["runs"]:
        delete(folder.summary)
    folder.runs.mkdir(exist_ok=True)
    folder.write_manifest(manifest)


def _stage(update: Update, planned: Planned, alone: bool) -> Keys:
    """Gives the keys of the staged rows."""
    folder, staging = update.folder, update.folder.staging
    _check_ownership(staging, overwrite=False)
    update.announce()
    if folder.manifest() is None:
        folder.write_manifest(update.old)
    manifest = moved(update.new, folder.path, staging.path)
    with staging.locked():
        _begin(staging, manifest, update.staged, alone)
    if not alone:
        return update.staged.keys  # the first shard to come has copied the rows that are kept
    with closing(Writer(staging, manifest)) as writer:
        return copy_rows(update.kept_rows(planned), manifest["swept"], update.staged.keys, writer)


def find_update(folder: Folder, new: Manifest, planned: Planned) -> Update | None:
    """None if the folder can be written to as it is. Nothing is changed."""
    old = folder.manifest() or lost_manifest(folder, new)
    if old is None or fingerprint(old) == fingerprint(new):
        return None
    return plan_update(folder, old, new, planned)


def _prepare(
    folder: Folder, new: Manifest, planned: Planned, shard: Shard, overwrite: bool, updates: bool
) -> tuple[Folder, Keys]:
    """Gives the folder that the rows go to, and the keys of those that it has."""
    finish_switch(folder)
    others = folder.working()
    if others and (overwrite or any(other.count != shard.count or other == shard for other in others)):
        raise _busy(folder, others)
    if overwrite:
        discard_staging(folder)
        folder.clear()
        folder.write_manifest(new)
    update = find_update(folder, new, planned) if updates else None
    theirs = (folder.staging if update else folder).manifest()
    if others and not (theirs and same_design(theirs, new)):
        raise _busy(folder, others)
    if update:
        done = _stage(update, planned, alone=not others)
        if others or not contains(done, update.stored.keys).all() or not conclude_update(folder):
            return folder.staging, done
    stored = resumable(folder, new, planned)
    _begin(folder, new, stored, alone=not others)
    return folder, stored.keys


@contextmanager
def open_for_writing(
    folder: Folder, manifest: Manifest, planned: Planned, shard: Shard, overwrite: bool, updates: bool = True
) -> Iterator[Opened]:
    """`updates` is for a caller that can compute any of the planned runs, and so can replace stored ones."""
    with _explained(folder):
        _check_ownership(folder, overwrite)
    with ExitStack() as stack:
        with _explained(folder), folder.locked():
            target, done = _prepare(folder, manifest, planned, shard, overwrite, updates)
            stack.callback((claim := folder.claim(shard)).release)
            stored = target.manifest() or manifest
        with closing(Writer(target, stored, claim)) as writer:
            yield (opened := Opened(done, writer, staged=target is not folder))
        if opened.staged:
            # Leaving and looking are one step, so that of shards that end together exactly one finds itself the last.
            with _explained(folder), folder.locked():
                claim.release()
                opened.staged = not (folder.idle() and conclude_update(folder))


def finish(folder: Folder, summary: pa.Table) -> None:
    with _explained(folder), folder.locked():
        folder.write_parquet(folder.summary, summary)
        if (manifest := folder.manifest()) and not manifest["finished"]:
            folder.write_manifest(manifest | {"finished": now()})
