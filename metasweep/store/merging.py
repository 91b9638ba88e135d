"""Shards from separate folders, combined into one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.store.folder import Folder, Shard
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import difference, path_from
from metasweep.store.opening import open_for_writing, same_design
from metasweep.store.results import Results
from metasweep.tables.arrays import to_arrow


def merge_folders(sources: list[Path], out: Path) -> None:
    """Rows that `out` has already are skipped, so merging can be repeated. The sources stay as they are."""
    folder = Folder(out)
    opened = [Results(path, quiet=True) for path in [*sources, *([out] if folder.manifest() else [])]]
    manifest, swept = opened[0].manifest, opened[0].manifest["swept"]
    for other in opened[1:]:
        cause = difference(manifest, other.manifest) or (
            not same_design(manifest, other.manifest) and "the sweeps differ"
        )
        if cause:
            raise InputError(f"{sources[0]} and {other.folder.path} are not shards of one spec: {cause}")

    moved = {"finished": None, "spec_folder": path_from(out, sources[0] / manifest["spec_folder"])}

    def stored_keys() -> Iterator[Keys]:
        return (row_keys(rows, swept) for source in opened for rows in source.tables(["run_id", *swept]))

    with open_for_writing(folder, manifest | moved, stored_keys, Shard(), False) as target:
        done = target.done
        for source in opened[: len(sources)]:
            added = [done]
            for rows in source.tables():
                keys = row_keys(rows, swept)
                new = ~contains(done, keys)
                target.writer.add(rows.filter(to_arrow(new, pa.bool_())))
                added.append(keys[new])
            done = np.sort(np.concatenate(added))
