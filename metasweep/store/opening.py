"""Opening a folder for writing: a fresh start, a resume or an extension, or a refusal that leaves it as it was."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.folder import Folder, Part, Shard, raise_unless_damage
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import Manifest, difference, fingerprint, now
from metasweep.store.writer import Writer
from metasweep.tables.saving import cannot_write

log = logging.getLogger(__name__)

_DESIGN = ("replicates", "sweep", "exclude")


@dataclass(frozen=True)
class Opened:
    done: Keys  # sorted
    writer: Writer


def _refusal(folder: Folder, cause: str) -> InputError:
    return InputError(
        f"{folder.path} holds other results: {cause}. Put the spec back as it was to go on, "
        "write elsewhere with --out DIR, or replace them with --overwrite."
    )


def same_design(old: Manifest, new: Manifest) -> bool:
    return all(old["spec"][key] == new["spec"][key] for key in _DESIGN)


def _check_ownership(folder: Folder, overwrite: bool) -> None:
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file; --out needs a folder")
    if folder.manifest() is None and not folder.part_files():
        theirs = [path for path in (folder.manifest_file, folder.summary) if path.exists()]
        if theirs := theirs + ([] if overwrite else folder.strangers()):
            raise InputError(f"{theirs[0]} was not written by metasweep, and is left alone; choose another --out")


def _stored_keys(parts: list[Part], damaged: list[Path], swept: list[str]) -> Keys:
    """Reading every page finds damage that a footer does not show. Such parts move to `damaged`."""
    keys, count = np.empty(sum(part.rows for part in parts), np.uint64), 0
    for part in list(parts):
        try:
            keys[count : count + part.rows] = row_keys(part.read(), swept)
            count += part.rows
        except (pa.ArrowException, OSError) as error:
            raise_unless_damage(part.path, error)
            parts.remove(part)
            damaged.append(part.path)
    keys[:count].sort()
    return keys[:count]


def _check_none_dropped(
    folder: Folder, parts: list[Part], done: Keys, planned: Iterator[Keys], swept: list[str]
) -> None:
    wanted = np.zeros(len(done), dtype=bool)
    for keys in planned:
        keys = np.sort(keys)
        wanted[np.searchsorted(done, keys[contains(done, keys)])] = True
    if wanted.all():
        return
    for part in parts:
        rows = part.read(["run_id", "replicate", *swept])
        if len(strays := np.flatnonzero(contains(done[~wanted], row_keys(rows, swept)))):
            example = rows.slice(strays[0], 1).to_pylist()[0]
            values = ", ".join(f"{name} = {example[name]}" for name in [*swept, "replicate"])
            raise _refusal(folder, f"{(~wanted).sum():,} of its runs are no longer in the spec, such as {values}")


def _prepare(
    folder: Folder, new: Manifest, planned: Callable[[], Iterator[Keys]], shard: Shard, overwrite: bool
) -> Keys:
    old, others = folder.manifest(), folder.working()
    extends = old is not None and not same_design(old, new)
    if others and (overwrite or extends or any(other.count != shard.count or other == shard for other in others)):
        raise InputError(f"another run is working on {folder.path}; wait for it, or stop it and run this again")
    if overwrite:
        folder.clear()
        old = None
    if old and (cause := difference(old, new)):
        raise _refusal(folder, cause)
    if old and new["spec"]["replicates"] < old["spec"]["replicates"]:
        raise _refusal(folder, f"replicates was {old['spec']['replicates']} and is now {new['spec']['replicates']}")

    parts, damaged = folder.parts(fingerprint(new))
    done = _stored_keys(parts, damaged, new["swept"])
    if (done[1:] == done[:-1]).any():
        raise InputError(f"{folder.runs} holds some rows twice; remove the parts that were copied in, and use merge")
    if len(done) and (extends or old is None or not {part.path.name for part in parts} <= set(old["parts"])):
        _check_none_dropped(folder, parts, done, planned(), new["swept"])

    # Nothing has been refused, so from here on the folder may change.
    present = {path.name for path in folder.part_files()}
    for name in set(old["parts"] if old else []) - present:
        log.warning(f"{folder.runs / name} is missing; its runs will be computed again")
    for path in damaged:
        log.warning(f"{path} is damaged; its runs will be computed again")
        path.unlink()
    for path in folder.strangers():
        log.warning(f"{path} is not part of the results, but other programs may read it as such")
    if not others:
        folder.tidy()
    manifest = new | {"parts": [part.path.name for part in parts]}
    if old:
        manifest |= {key: old[key] for key in ("started", "columns")}
        if len(done) == new["runs"]:
            manifest |= {key: old[key] for key in ("finished", "packages", "machine")}
    if len(done) < new["runs"]:
        folder.summary.unlink(missing_ok=True)
    folder.runs.mkdir(exist_ok=True)
    folder.write_manifest(manifest)
    return done


@contextmanager
def open_for_writing(
    folder: Folder, manifest: Manifest, planned: Callable[[], Iterator[Keys]], shard: Shard, overwrite: bool
) -> Iterator[Opened]:
    """`planned` gives the keys of every run in the spec."""
    with ExitStack() as stack:
        try:
            _check_ownership(folder, overwrite)
            with folder.locked():
                done = _prepare(folder, manifest, planned, shard, overwrite)
                stack.callback(folder.claim(shard).release)
                stored = folder.manifest() or manifest
        except OSError as error:
            raise cannot_write(folder.path, error) from None
        writer = Writer(folder, stored)
        stack.callback(writer.close)
        yield Opened(done, writer)


def finish(folder: Folder, summary: pa.Table) -> None:
    try:
        with folder.locked():
            folder.write_parquet(folder.summary, summary)
            if (manifest := folder.manifest()) and not manifest["finished"]:
                folder.write_manifest(manifest | {"finished": now()})
    except OSError as error:
        raise cannot_write(folder.path, error) from None
