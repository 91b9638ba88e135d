"""Opening a folder for writing: a fresh start, a resume, an extension or an update, or a refusal that leaves it be."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from metasweep import locks
from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.spec.spec import Spec
from metasweep.store.announcing import announce
from metasweep.store.concluding import conclude_update
from metasweep.store.description import describe
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import Inventory, Planned, resumable, same_design, take_inventory
from metasweep.store.manifest import Manifest, moved, now
from metasweep.store.overwriting import remove_all, remove_share, shared_rows
from metasweep.store.pending import Pending
from metasweep.store.request import Request
from metasweep.store.results import Results
from metasweep.store.switching import discard_staging, finish_switch, set_staging_aside
from metasweep.store.updating import Archive, Update, plan_update, planned
from metasweep.store.writer import Writer
from metasweep.tables.saving import cannot_write, delete

log = logging.getLogger(__name__)


@dataclass
class Opened:
    pending: Pending
    writer: Writer
    # True while the rows are in the staging folder. After closing, that means that they wait for other shards.
    staged: bool


@contextmanager
def _explained(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(folder.path, error, ". Nothing is lost; the same command goes on from there.") from None


def check_ownership(folder: Folder, overwrite: bool) -> None:
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file; --out needs a folder")
    if folder.manifest() is None and not folder.part_files():
        theirs = [path for path in (folder.manifest_file, folder.summary) if path.exists()]
        if theirs := theirs + ([] if overwrite else folder.strangers()):
            raise InputError(f"{theirs[0]} was not written by metasweep, and is left alone; choose another --out")


def check_sources(folder: Folder, request: Request) -> None:
    for path in request.reuse:
        Results(path, quiet=True)
        if request.overwrite and folder.is_at(path):
            raise InputError(f"--overwrite would remove the rows that --reuse {path} asks for; use --update instead")


def _busy(folder: Folder, others: Mapping[Shard, Path]) -> InputError:
    message = f"another run is working on {folder.path}; wait for it, or stop it and run this again"
    if markers := [str(path) for path in others.values() if locks.is_marker(path)]:
        message += f". If you are sure that none is, delete {', '.join(markers)}"
    return InputError(message)


def _other_shards(folder: Folder, shard: Shard) -> Mapping[Shard, Path]:
    """Those that are at work. Refuses unless this one can work beside them."""
    finish_switch(folder)
    others = folder.working()
    if any(other.count != shard.count or other == shard for other in others):
        raise _busy(folder, others)
    return others


def _check_alike(folder: Folder, target: Folder, new: Manifest, others: Mapping[Shard, Path]) -> None:
    if others and not ((theirs := target.manifest()) and same_design(theirs, new)):
        raise _busy(folder, others)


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
        manifest |= {key: old[key] for key in ("started", "columns", "updates") if key in old}
        if len(stored.keys) == new["runs"]:
            manifest |= {key: old[key] for key in ("finished", "packages", "machine")}
    if len(stored.keys) < new["runs"]:
        delete(folder.summary)
    folder.runs.mkdir(exist_ok=True)
    folder.write_manifest(manifest)


def _overwrite(folder: Folder, spec: Spec, new: Manifest, shard: Shard, others: Mapping[Shard, Path]) -> None:
    stored = shared_rows(folder, new, planned(spec), shard)
    if others and (stored is None or folder.staging.manifest()):
        raise _busy(folder, others)
    if stored is None:
        remove_all(folder, new)
        return
    _check_alike(folder, folder, new, others)
    discard_staging(folder)
    remove_share(folder, stored, new, shard)


def _stage(update: Update, alone: bool) -> Keys:
    """Gives the keys of the staged rows."""
    folder, staging = update.folder, update.folder.staging
    check_ownership(staging, overwrite=False)
    if folder.manifest() is None and update.old:
        folder.write_manifest(update.old)
    manifest = moved(update.new, folder.path, staging.path) | {"retrying": update.request.retry}
    with staging.locked():
        _begin(staging, manifest, update.ready, alone)
    if not (alone and update.replacement):
        return update.ready.keys  # the first shard to come has copied the rows that are kept
    with closing(Writer(staging, manifest)) as writer:
        for rows in Pending(update, update.ready.keys, Shard()).copies(update.replacement.source):
            writer.add(rows)
    return take_inventory(staging, manifest).keys


def _prepare(folder: Folder, spec: Spec, request: Request) -> tuple[Update, Keys]:
    """Gives the keys of the rows that the update's target has."""
    new, others = describe(spec, folder.path), _other_shards(folder, request.shard)
    if request.overwrite:
        _overwrite(folder, spec, new, request.shard, others)
    update = plan_update(folder, spec, new, request)
    if update.abandons:
        if others:
            raise _busy(folder, others)
        request = replace(request, reuse=(*request.reuse, *set_staging_aside(folder)))
        update = plan_update(folder, spec, new, request)
    _check_alike(folder, update.target, new, others)
    if update.matches.sources or (update.old and (request.update or request.retry)):
        announce(update)
    if update.replacement:
        done = _stage(update, alone=not others)
        # Rows that are to be set aside stay where they are for as long as there is something to compute.
        waits = update.replacement.archive is not Archive.NONE and len(done) < spec.runs
        if others or waits or not conclude_update(update):
            return update, done
        update = plan_update(folder, spec, new, replace(request, retry=False))
    elif folder.staging.manifest():
        log.warning(f"{folder.staging.path} holds an unfinished update; `metasweep run {folder.path} --update` ends it")
    _begin(folder, new, update.stored, alone=not others)
    return update, update.stored.keys


@contextmanager
def open_for_sweep(folder: Folder, spec: Spec, request: Request) -> Iterator[Opened]:
    with _explained(folder):
        check_ownership(folder, request.overwrite)
        check_sources(folder, request)
    with ExitStack() as stack:
        with _explained(folder), folder.locked():
            update, done = _prepare(folder, spec, request)
            stack.callback((claim := folder.claim(request.shard)).release)
            manifest = update.target.manifest() or update.new
        with closing(Writer(update.target, manifest, claim)) as writer:
            yield (opened := Opened(Pending(update, done, request.shard), writer, update.replacement is not None))
        if opened.staged:
            # Leaving and looking are one step, so that of shards that end together exactly one finds itself the last.
            with _explained(folder), folder.locked():
                claim.release()
                opened.staged = not (folder.idle() and conclude_update(update))


@contextmanager
def open_for_merging(folder: Folder, manifest: Manifest, runs: Planned) -> Iterator[tuple[Keys, Writer]]:
    """Gives the keys of the rows that it has."""
    with ExitStack() as stack:
        with _explained(folder):
            check_ownership(folder, overwrite=False)
            with folder.locked():
                _other_shards(folder, Shard())
                _begin(folder, manifest, stored := resumable(folder, manifest, runs), alone=True)
                stack.callback((claim := folder.claim(Shard())).release)
        with closing(Writer(folder, folder.manifest() or manifest, claim)) as writer:
            yield stored.keys, writer


def finish(folder: Folder, summary: pa.Table) -> None:
    with _explained(folder), folder.locked():
        folder.write_parquet(folder.summary, summary)
        if (manifest := folder.manifest()) and not manifest["finished"]:
            folder.write_manifest(manifest | {"finished": now()})
