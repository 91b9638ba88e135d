"""Some measures computed alone, for runs whose other results are stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.measures.base import Interval, Measure, Observer, Watched, end_runs_early
from metasweep.measures.rows import message_of, remarks_in
from metasweep.models.base import Batch, Columns, Model
from metasweep.tables.arrays import to_arrow, to_numpy


class _Nothing(Observer):
    def update(self, interval: Interval) -> None:
        pass

    def result(self) -> dict[str, Any]:
        return {}


class _WholeRun(Measure):
    """Keeps a run going to its end, as the stored measures did."""

    def columns(self) -> dict[str, pa.DataType]:
        return {}

    def observer(self, watched: Watched) -> Observer:
        return _Nothing()


def complete(model: Model, batch: Batch, measures: Mapping[str, Measure], known: pa.Table) -> Columns:
    if end_runs_early(measures.values()):
        return model.simulate(batch, measures)  # they are needed to end the runs
    owners = {name + suffix: name for name, measure in measures.items() for suffix in measure.columns()}
    kept = [column for column in owners if column in known.column_names]
    lacking = {name: measure for name, measure in measures.items() if name not in map(owners.get, kept)}
    fresh = model.simulate(batch, lacking | ({"": _WholeRun()} if end_runs_early(lacking.values()) else {}))

    def numbers(name: str) -> Any:
        return to_numpy(to_arrow(fresh.get(name, [None] * len(batch)), pa.float64()))

    whole = ~np.isnan(numbers("last_generation"))  # or it failed, and has no results
    for name in "mean", "final":
        if not np.array_equal(numbers(name)[whole], to_numpy(known[name])[whole], equal_nan=True):
            # A plug-in with a generator of its own gave another series, and one row must not describe two.
            return model.simulate(batch, measures)
    rows = to_arrow(np.arange(len(batch)), pa.int64(), ~whole)
    columns = fresh | {name: known[name].combine_chunks().take(rows) for name in kept}
    if known["message"].null_count < len(batch):
        messages = zip(known["message"].to_pylist(), fresh.get("message", [None] * len(batch)), whole, strict=True)
        columns["message"] = [
            message_of(remarks_in(old, measures) | remarks_in(new, measures), measures) if sound else new
            for old, new, sound in messages
        ]
    return columns
