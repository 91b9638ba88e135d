"""A number for each row, the same whether it is planned or stored.

The run id alone is not enough: two levels that overlap hold the same run under two labels.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.kernels.streams import Keys, mix, text_key
from metasweep.tables.arrays import to_numpy


def _column_words(column: pa.ChunkedArray) -> Keys:
    if column.type != pa.string():
        return np.nan_to_num(to_numpy(column).astype(np.float64), nan=-np.inf, neginf=None).view(np.uint64)
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return np.array([text_key(repr(text)) for text in coded.dictionary.to_pylist()], np.uint64)[to_numpy(coded.indices)]


def id_keys(column: pa.Array | pa.ChunkedArray) -> Keys:
    if not len(column):
        return np.empty(0, np.uint64)
    ids = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    start, length = int(np.frombuffer(ids.buffers()[1], np.int32)[ids.offset]), len(ids[0].as_py())
    # Ids are of one length, between 8 and 16 bytes, so their first and last words cover them.
    first, last = (np.ndarray(len(ids), "<u8", ids.buffers()[2], at, length) for at in (start, start + length - 8))
    return mix(mix(first) ^ last)


def row_keys(rows: pa.Table, swept: list[str]) -> Keys:
    keys = id_keys(rows.column("run_id"))
    for name in sorted(swept) if len(rows) else ():
        keys = mix(keys ^ _column_words(rows.column(name)))
    return keys


def places_in(ordered: Keys, keys: Keys) -> NDArray[np.intp]:
    """Where each key first stands, or −1."""
    places = np.full(len(keys), -1)
    if len(ordered):
        # Looking them up in order keeps a large search in the cache.
        order = np.argsort(keys)
        nearest = np.minimum(np.searchsorted(ordered, keys[order]), len(ordered) - 1)
        places[order] = np.where(ordered[nearest] == keys[order], nearest, -1)
    return places


def contains(ordered: Keys, keys: Keys) -> NDArray[np.bool_]:
    return places_in(ordered, keys) >= 0
