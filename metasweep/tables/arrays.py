"""NumPy to Arrow and back. pyarrow's own conversions import pandas if it is installed, which doubles start-up time."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

# What a column of a sweep's rows can hold. A model or measure writes these, and a folder is read back as these.
SCALAR_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
COLUMN_TYPES = {**SCALAR_TYPES, list: pa.list_(pa.float64())}

_NUMPY: dict[pa.DataType, Any] = {
    pa.float64(): np.float64,
    pa.int64(): np.int64,
    pa.int32(): np.int32,
    pa.bool_(): np.bool_,
}


def _bitmap(truths: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(truths, bitorder="little"))


def _validity(missing: NDArray[np.bool_]) -> pa.Buffer | None:
    return _bitmap(~missing) if missing.any() else None


def to_arrow(values: Any, kind: pa.DataType, missing: NDArray[np.bool_] | None = None) -> pa.Array:
    """None, NaN, masked entries and those marked `missing` become null. Rows of a matrix become lists."""
    if isinstance(values, pa.Array):
        return values if values.type == kind else values.cast(kind)
    null = np.zeros(len(values), dtype=bool) if missing is None else missing
    if not isinstance(values, np.ndarray) or values.dtype == object:
        null = null | np.array([value is None for value in values], dtype=bool)
    elif np.ma.isMaskedArray(values):
        null, values = null | np.ma.getmaskarray(values).reshape(len(values), -1).any(axis=1), np.ma.getdata(values)

    if pa.types.is_list(kind) and isinstance(values, np.ndarray) and values.ndim == 2:
        offsets = pa.py_buffer(np.append(0, np.cumsum(~null) * values.shape[1]).astype(np.int32))
        flat = to_arrow(values[~null].ravel(), kind.value_type)
        return pa.Array.from_buffers(kind, len(null), [_validity(null), offsets], children=[flat])
    if kind == pa.string() and null.all():
        return pa.nulls(len(null), kind)
    if kind == pa.string() or pa.types.is_list(kind):
        if kind == pa.string():
            items: Any = [b"" if no else str(x).encode(errors="replace") for x, no in zip(values, null, strict=True)]
        else:
            items = [() if no else x for x, no in zip(values, null, strict=True)]
        offsets = pa.py_buffer(np.cumsum([0, *map(len, items)], dtype=np.int32))
        if kind == pa.string():
            return pa.Array.from_buffers(kind, len(null), [_validity(null), offsets, pa.py_buffer(b"".join(items))])
        flat = to_arrow(np.concatenate([np.empty(0), *items]), kind.value_type)
        return pa.Array.from_buffers(kind, len(null), [_validity(null), offsets], children=[flat])

    if not isinstance(values, np.ndarray) or values.dtype == object:
        values = np.array([0 if no else x for x, no in zip(values, null, strict=True)])
    if values.dtype.kind == "f":
        null = null | np.isnan(values)
        if kind != pa.float64():
            values = np.where(null, 0, values)
    data = np.ascontiguousarray(values, dtype=_NUMPY[kind])
    buffer = _bitmap(data) if kind == pa.bool_() else pa.py_buffer(data)
    return pa.Array.from_buffers(kind, len(data), [_validity(null), buffer])


def to_numpy(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """Numbers or truth values. With nulls, the result is floats with NaN."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if array.null_count or array.type not in _NUMPY:
        array = array.cast(pa.float64(), safe=False)
    if not len(array):
        return np.empty(0, dtype=_NUMPY[array.type])
    validity, data = array.buffers()
    rows = slice(array.offset, array.offset + len(array))

    def truths(bitmap: pa.Buffer) -> NDArray[np.bool_]:
        return np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")[rows].view(bool)

    if array.type == pa.bool_():
        return truths(data)
    values = np.frombuffer(data, _NUMPY[array.type], count=rows.stop)[rows]
    return np.where(truths(validity), values, np.nan) if array.null_count else values


def repeated(value: Any, kind: pa.DataType, count: int) -> pa.Array:
    return pa.nulls(count, kind) if value is None else pa.repeat(to_arrow([value], kind)[0], count)
