"""The step from a folder's old rows to those that were staged inside it.

It takes several renames, so the manifest is its journal. One write replaces the old manifest by the new one, with a
`switching` key. Before that write the folder is the old one. After it the folder is the new one: readers look for its
parts in the staging folder while they are there, and the next writer does the renames that remain.
"""

import logging
from itertools import count
from pathlib import Path

from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest, moved, now
from metasweep.tables.saving import move

log = logging.getLogger(__name__)


def next_archive(folder: Folder) -> Path:
    """Where the old rows will be kept."""
    paths = (folder.path / f"replaced-{number}" for number in count(1))
    return next(path for path in paths if not path.exists())


def _outgoing(folder: Folder) -> Folder:
    """The old folder is put together here, so that it is whole when it appears under its name."""
    return Folder(folder.staging.path / "replaced")


def holder(folder: Folder, manifest: Manifest) -> Folder:
    """The folder whose runs/ holds the parts that the manifest describes."""
    return folder.staging if "switching" in manifest and folder.staging.runs.exists() else folder


def places_of(folder: Folder, name: str) -> list[Path]:
    """Wherever a switch can take a part while it is being read, in the order in which it gets there."""
    places = [folder.runs, _outgoing(folder).runs, *folder.path.glob("replaced-*/runs"), next_archive(folder) / "runs"]
    return [place / name for place in places]


def switch(folder: Folder, old: Manifest, new: Manifest, keep: bool) -> None:
    """Under the folder's lock, while nobody is working on it. Without `keep`, the old parts are removed."""
    archive, outgoing = next_archive(folder), _outgoing(folder)
    outgoing.path.mkdir(exist_ok=True)
    outgoing.write_manifest(moved(old, folder.path, archive) | {"replaced": now()})
    folder.write_manifest(new | {"switching": {"keep": keep}})
    finish_switch(folder)


def finish_switch(folder: Folder) -> None:
    """Under the folder's lock. Each step can be repeated, so it does not matter where a kill came."""
    manifest = folder.manifest()
    if manifest is None or "switching" not in manifest:
        return
    staging, outgoing = folder.staging, _outgoing(folder)
    if staging.runs.exists():
        if folder.summary.exists():
            move(folder.summary, outgoing.summary)
        if folder.runs.exists():
            for path in set(folder.runs.iterdir()) - set(folder.part_files()):
                move(path, staging.runs / path.name)  # the user's own files stay where they were put
            # Whole directories, so that another program never finds some of the parts, or both kinds.
            move(folder.runs, outgoing.runs)
        move(staging.runs, folder.runs)
    if manifest.pop("switching")["keep"] and outgoing.path.exists():
        move(outgoing.path, archive := next_archive(folder))
        log.warning(
            f"{folder.path} is up to date; make its figures and report again. "
            f"The results as they were are in {archive}."
        )
    discard_staging(folder)
    folder.write_manifest(manifest)


def discard_staging(folder: Folder) -> None:
    _outgoing(folder).remove()
    folder.staging.remove()
