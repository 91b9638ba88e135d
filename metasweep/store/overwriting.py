"""`--overwrite`: removing what a command is about to compute, and no other shard's work."""

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import Inventory, Planned, resumable
from metasweep.store.keys import row_keys
from metasweep.store.manifest import Manifest
from metasweep.store.switching import discard_staging
from metasweep.store.writer import write_part
from metasweep.tables.arrays import to_arrow
from metasweep.tables.saving import delete


def shared_rows(folder: Folder, new: Manifest, planned: Planned, shard: Shard) -> Inventory | None:
    """The folder's rows, if they are of this spec and so may be other shards' work."""
    try:
        return resumable(folder, new, planned) if shard.count > 1 and folder.manifest() else None
    except InputError:
        return None


def remove_share(folder: Folder, stored: Inventory, new: Manifest, shard: Shard) -> None:
    """A part that another shard is writing holds none of this one's rows, and so is never touched."""
    delete(folder.summary)
    for part in stored.parts:
        if not (own := shard.holds(row_keys(rows := part.read(), new["swept"]))).any():
            continue
        if not own.all():
            write_part(folder, new, part.path.name, rows.filter(to_arrow(~own, pa.bool_())))
        elif manifest := folder.manifest():
            folder.write_manifest(manifest | {"parts": [name for name in manifest["parts"] if name != part.path.name]})
            delete(part.path)


def remove_all(folder: Folder, new: Manifest) -> None:
    discard_staging(folder)
    folder.clear()
    folder.write_manifest(new)
