"""The columns that all of a row's measures share: its class, its message, and whether it is conclusive."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.measures.base import Measure
from metasweep.tables.arrays import to_arrow, to_numpy

# The column that says of a run that ended early whether more generations would leave its row as it is.
CONCLUSIVE = "conclusive"

# A column's values for the runs of a batch: an array (NaN becomes null), a list, or an Arrow array.
Columns = dict[str, Any]

# The remarks that make up a message, by their measure's name. The model's own has none.
Remarks = dict[str, str]


def classes(columns: Mapping[str, pa.Array], measures: Mapping[str, Measure]) -> pa.Array:
    """The first flagged measure's name, or none; null where the run gave no answer."""
    names = [name for name, measure in measures.items() if measure.classifies]
    flags = np.array([*(to_numpy(columns[name]) for name in names), np.ones(len(columns["status"]))], dtype=float)
    first = to_arrow((flags == 1).argmax(axis=0), pa.int64(), np.isnan(flags).any(axis=0))
    return to_arrow([*names, "none"], pa.string()).take(first)


def message_of(remarks: Remarks, measures: Iterable[str]) -> str | None:
    named = (f"{name}: {remarks[name]}" for name in measures if name in remarks)
    return "; ".join(filter(None, [remarks.get(""), *named])) or None


def remarks_in(message: str | None, measures: Iterable[str]) -> Remarks:
    remarks, owner, rest = {}, "", message or ""
    for name in measures:
        if found := re.search(f"({'' if owner else '^|'}; ){re.escape(name)}: ", rest):
            remarks[owner], owner, rest = rest[: found.start()], name, rest[found.end() :]
    return remarks | {owner: rest}
