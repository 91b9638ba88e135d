"""Shards from separate folders, combined into one."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.store.copying import copy_rows
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import same_design
from metasweep.store.manifest import Manifest, definitions_version, difference, moved
from metasweep.store.opening import open_for_writing
from metasweep.store.results import Results
from metasweep.version import DEFINITIONS_VERSION


def _check_alike(first: Results, other: Results) -> None:
    older, newer = sorted((first, other), key=lambda results: definitions_version(results.manifest))
    if definitions_version(older.manifest) < (latest := definitions_version(newer.manifest)):
        upgrade = " with the newer metasweep" if latest > DEFINITIONS_VERSION else ""
        raise InputError(
            f"{older.folder.path} comes from earlier definitions than {newer.folder.path}, and a folder never mixes "
            f"two. Bring it up to date first{upgrade}: `{older.command()}`, with its --shard if it had one."
        )
    differ = not same_design(first.manifest, other.manifest) and "the sweeps differ"
    if cause := difference(first.manifest, other.manifest) or differ:
        raise InputError(f"{first.folder.path} and {other.folder.path} are not shards of one spec: {cause}")


def merge_folders(sources: list[Path], out: Path) -> None:
    """Rows that `out` has already are skipped, so merging can be repeated. The sources stay as they are."""
    folder = Folder(out)
    opened = [Results(path, quiet=True) for path in [*sources, *([out] if folder.manifest() else [])]]
    for other in opened[1:]:
        _check_alike(opened[0], other)
    manifest: Manifest = moved(opened[0].manifest, sources[0], out) | {"finished": None}
    swept = manifest["swept"]

    def stored_runs() -> Iterator[pa.Table]:
        return (rows for source in opened for rows in source.tables(["run_id", *swept]))

    with open_for_writing(folder, manifest, stored_runs, Shard(), overwrite=False, updates=False) as target:
        done = target.done
        for source in opened[: len(sources)]:
            done = copy_rows(source.tables(), swept, done, target.writer)
