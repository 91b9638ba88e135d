"""The step from a folder's old rows to those that were staged inside it.

It takes several renames, so the manifest is its journal. One write replaces the old manifest by the new one, with a
`switching` key. Before that write the folder is the old one. After it the folder is the new one: readers look for its
parts in the staging folder while they are there, and the next writer does the renames that remain.
"""

import logging
from pathlib import Path

from metasweep.store.archives import next_archive, unfinished_archive
from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest, now
from metasweep.tables.saving import delete, move

log = logging.getLogger(__name__)


def _outgoing(folder: Folder) -> Folder:
    """The old parts leave through here."""
    return Folder(folder.staging.path / "outgoing")


def holder(folder: Folder, manifest: Manifest) -> Folder:
    """The folder whose runs/ holds the parts that the manifest describes."""
    return folder.staging if "switching" in manifest and folder.staging.runs.exists() else folder


def places_of(folder: Folder, name: str) -> list[Path]:
    """Wherever a switch can take a part while it is being read."""
    return [place / name for place in (folder.runs, _outgoing(folder).runs, *folder.path.glob("replaced-*/runs"))]


def switch(folder: Folder, new: Manifest) -> None:
    """Under the folder's lock, while nobody is working on it. The old parts are removed."""
    folder.write_manifest(new | {"switching": True})
    finish_switch(folder)


def finish_switch(folder: Folder) -> None:
    """Under the folder's lock. Each step can be repeated, so it does not matter where a kill came."""
    manifest = folder.manifest()
    if manifest is None or not manifest.pop("switching", False):
        return
    staging, outgoing = folder.staging, _outgoing(folder)
    if staging.runs.exists():
        delete(folder.summary)
        if folder.runs.exists():
            for path in set(folder.runs.iterdir()) - set(folder.part_files()):
                move(path, staging.runs / path.name)  # the user's own files stay where they were put
            # Whole directories, so that another program never finds some of the parts, or both kinds.
            outgoing.path.mkdir(exist_ok=True)
            move(folder.runs, outgoing.runs)
        move(staging.runs, folder.runs)
    discard_staging(folder)
    folder.write_manifest(manifest)


def discard_staging(folder: Folder) -> None:
    for own in _outgoing(folder), unfinished_archive(folder), folder.staging:
        own.remove()


def set_staging_aside(folder: Folder) -> list[Path]:
    """The rows of an unfinished update become a result folder, if it has any."""
    staging = folder.staging
    if not (manifest := staging.manifest()) or not staging.part_files():
        discard_staging(folder)
        return []
    unfinished_archive(folder).remove()
    staging.write_manifest(manifest | {"replaced": now()})
    move(staging.path, archive := next_archive(folder))
    log.warning(f"an unfinished update was begun with another spec; its rows are now in {archive}")
    return [archive]
