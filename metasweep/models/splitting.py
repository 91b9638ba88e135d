"""A batch whose runs cannot all go together, since some cannot be run or their states differ in shape."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array
from metasweep.models.base import Batch, Columns
from metasweep.tables.arrays import to_arrow


class BadRuns(ValueError):
    """Why each of some runs of a batch cannot be run. `key` is the parameter at fault."""

    def __init__(self, causes: Mapping[Any, str], key: tuple[str, ...]) -> None:
        super().__init__(next(iter(causes.values())))
        self.causes, self.key = causes, key


def _pieces(
    batch: Batch, runs: Array, shapes: Callable[[Batch], Array], simulate: Callable[[Batch], Columns]
) -> list[tuple[Array, Columns]]:
    try:
        kinds = (
            np.unique(own, axis=0, return_inverse=True)[1].ravel()
            if np.ptp(own := shapes(batch[runs]), axis=0).any()
            else None
        )
        if kinds is None:
            return [(runs, simulate(batch[runs]))]
    except BadRuns as error:
        bad, good = runs[list(error.causes)], np.delete(runs, list(error.causes))
        status = to_arrow(["failed"] * len(bad), pa.string())
        failed = bad, {"status": status, "message": list(error.causes.values())}
        return [failed, *(_pieces(batch, good, shapes, simulate) if len(good) else [])]
    return [piece for kind in range(kinds.max() + 1) for piece in _pieces(batch, runs[kinds == kind], shapes, simulate)]


def simulate_apart(batch: Batch, shapes: Callable[[Batch], Array], simulate: Callable[[Batch], Columns]) -> Columns:
    """`shapes` gives a row for each run, and runs go together where those are equal. Either may raise `BadRuns`."""
    pieces = _pieces(batch, np.arange(len(batch)), shapes, simulate)
    if len(pieces) == 1:
        return pieces[0][1]
    order = np.argsort(np.concatenate([runs for runs, _ in pieces]))
    kinds = {name: own.type for _, columns in pieces for name, own in columns.items() if isinstance(own, pa.Array)}
    joined: Columns = {}
    for name, kind in kinds.items():
        each = [columns[name] if name in columns else pa.nulls(len(runs), kind) for runs, columns in pieces]
        joined[name] = pa.concat_arrays(each).take(to_arrow(order, pa.int64()))
    messages = [own for runs, columns in pieces for own in columns.get("message", [None] * len(runs))]
    return joined | {"message": [messages[run] for run in order.tolist()]}
