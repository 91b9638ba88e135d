"""The result folders, `replaced-1` and so on, that keep what an update would remove."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from contextlib import closing
from itertools import count
from pathlib import Path

import pyarrow as pa

from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest, moved, now
from metasweep.store.writer import Writer
from metasweep.tables.saving import move


def next_archive(folder: Folder) -> Path:
    paths = (folder.path / f"replaced-{number}" for number in count(1))
    return next(path for path in paths if not path.exists())


def unfinished_archive(folder: Folder) -> Folder:
    """One is put together here, so that it is whole when it appears under its name."""
    return Folder(folder.staging.path / "replaced")


def _link(source: Path, target: Path) -> None:
    """These files are only ever replaced, never changed, so two folders can share one."""
    try:
        os.link(source, target)
    except OSError:  # a file system without links
        shutil.copyfile(source, target)


def _occasion(folder: Folder, new: Manifest) -> str:
    parts = [(path.name, path.stat().st_size) for path in folder.part_files()]
    return hashlib.sha256(json.dumps([parts, new["spec"]]).encode()).hexdigest()[:16]


def make_archive(folder: Folder, old: Manifest, new: Manifest, rows: Iterable[pa.Table] | None) -> Path:
    """Of these rows, or of the whole folder. A command that was killed after this finds the one that it made."""
    occasion, path = _occasion(folder, new), next_archive(folder)
    for earlier in folder.path.glob("replaced-*"):
        if (Folder(earlier).manifest() or {}).get("occasion") == occasion:
            return earlier
    manifest = moved(old, folder.path, path) | {"replaced": now(), "occasion": occasion}
    (archive := unfinished_archive(folder)).remove()
    archive.runs.mkdir(parents=True, exist_ok=True)
    archive.write_manifest(manifest if rows is None else manifest | {"parts": []})
    if rows is None:
        for part in folder.part_files():
            _link(part, archive.runs / part.name)
        if folder.summary.exists():
            _link(folder.summary, archive.summary)
    else:
        with closing(Writer(archive, manifest)) as writer:
            for own in rows:
                writer.add(own)
    move(archive.path, path)
    return path
