"""Shards from separate folders, combined into one."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.differences import difference
from metasweep.store.folder import Folder
from metasweep.store.inventory import same_design
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import Manifest, definitions_version, moved
from metasweep.store.opening import open_for_merging
from metasweep.store.results import Results
from metasweep.store.writer import Writer
from metasweep.tables.arrays import to_arrow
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


def _copy_rows(tables: Iterable[pa.Table], swept: list[str], done: Keys, writer: Writer) -> Keys:
    """Those that are not `done`. Gives all the keys that are done after that, sorted."""
    added = [done]
    for rows in tables:
        keys = row_keys(rows, swept)
        if (new := ~contains(done, keys)).any():
            writer.add(rows.filter(to_arrow(new, pa.bool_())))
            added.append(keys[new])
    (keys := np.concatenate(added)).sort()
    return keys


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

    with open_for_merging(folder, manifest, stored_runs) as (done, writer):
        for source in opened[: len(sources)]:
            done = _copy_rows(source.tables(), swept, done, writer)
