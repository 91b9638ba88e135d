"""Stored rows taken into another folder, instead of being computed."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from metasweep.kernels.streams import Keys
from metasweep.store.inventory import Planned
from metasweep.store.keys import contains, row_keys
from metasweep.store.manifest import Manifest, schema_of
from metasweep.store.writer import Writer
from metasweep.tables.arrays import to_arrow


def copy_rows(tables: Iterable[pa.Table], swept: list[str], done: Keys, writer: Writer) -> Keys:
    """Those that are not `done`. Gives all the keys that are done after that, sorted."""
    added = [done]
    for rows in tables:
        keys = row_keys(rows, swept)
        if (new := ~contains(done, keys)).any():
            writer.add(rows.filter(to_arrow(new, pa.bool_())))
            added.append(keys[new])
    (keys := np.concatenate(added)).sort()
    return keys


def with_added_columns(
    tables: Iterable[pa.Table], old: Manifest, new: Manifest, planned: Planned
) -> Iterator[pa.Table]:
    """A parameter that the rows lack gets the value that its run has in the spec. A result that they lack is null."""
    added = [field for field in schema_of(new) if field.name not in old["columns"]]
    design = next(planned()).column_names
    parameters = [field.name for field in added if field.name in design]
    if parameters:
        pieces = [(row_keys(rows, new["swept"]), rows.select(parameters)) for rows in planned()]
        keys = np.concatenate([own for own, _ in pieces])
        values, order = pa.concat_tables(own for _, own in pieces).combine_chunks(), np.argsort(keys)
        del pieces
    for rows in tables:
        if parameters:
            found = order[np.searchsorted(keys, row_keys(rows, new["swept"]), sorter=order)]
            own = values.take(to_arrow(found, pa.int64()))
        for field in added:
            column = own.column(field.name) if field.name in parameters else pa.nulls(len(rows), field.type)
            rows = rows.append_column(field.name, column)
        yield rows
