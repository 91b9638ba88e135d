"""A spec's runs as a lazy stream, thousands at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.kernels.streams import branch
from metasweep.models.base import Batch
from metasweep.spec.cells import Cell
from metasweep.spec.columns import as_text, constant_value
from metasweep.spec.identity import Identity
from metasweep.spec.spec import Spec
from metasweep.tables.arrays import repeated, to_arrow

_AT_ONCE = 2**15

Places = NDArray[np.int64]


@dataclass(frozen=True)
class Runs:
    """Runs of one cell: the first columns of their rows, and what the model needs to compute the rest."""

    cell: Cell
    rows: pa.Table
    batch: Batch

    def __len__(self) -> int:
        return len(self.batch)

    def __getitem__(self, which: Any) -> "Runs":
        """A slice, or a mask."""
        rows = self.rows[which] if isinstance(which, slice) else self.rows.filter(to_arrow(which, pa.bool_()))
        return Runs(self.cell, rows, self.batch[which])

    def with_results(self, results: pa.Table) -> pa.Table:
        names = self.rows.column_names + results.column_names
        return pa.Table.from_arrays(self.rows.columns + results.columns, names=names)


def _cell_runs(spec: Spec, cell: Cell, numbers: Places) -> Runs:
    identity = Identity(spec.seed, spec.model_name, cell.parameters, cell.varying)
    # Replicates lie side by side, so that the lanes of a vector have the same amount of work.
    points, replicates = np.divmod(numbers, spec.replicates)
    points = points if cell.kept is None else cell.kept[points]
    varying: dict[str, Any] = {}
    for axis, length in zip(reversed(cell.grid.axes), reversed(cell.grid.shape), strict=True):
        points, index = np.divmod(points, length)
        varying |= {name: values[index] for name, values in axis.items()}
    shared = identity.replicate_streams(replicates)
    others = identity.streams(varying, shared) if cell.grid.drawn else shared
    for name, draw in cell.grid.drawn.items():
        varying[name] = draw.draw(branch(others, f"{name} {draw.uniform}"))[:, 0]
    streams = identity.streams(varying, shared)

    columns = {"run_id": identity.ids(varying, streams), "replicate": to_arrow(replicates, pa.int64())}
    for name, kind in spec.design.items():
        constant = constant_value(cell, name, spec.swept)
        if name in varying and constant is not None:
            columns[name] = to_arrow(varying[name], kind)
        else:
            columns[name] = repeated(as_text(constant) if kind == pa.string() else constant, kind, len(streams))
    rows = pa.Table.from_arrays(list(columns.values()), names=list(columns))
    return Runs(cell, rows, Batch(cell.parameters, varying, streams, shared))


def placed_runs(spec: Spec) -> Iterator[tuple[slice, Runs]]:
    """With their places among all the spec's runs."""
    for cell, first, end in zip(spec.cells, spec.starts.tolist(), spec.starts[1:].tolist(), strict=False):
        for start in range(first, end, _AT_ONCE):
            stop = min(start + _AT_ONCE, end)
            yield slice(start, stop), _cell_runs(spec, cell, np.arange(start - first, stop - first))


def stream_runs(spec: Spec) -> Iterator[Runs]:
    return (runs for _, runs in placed_runs(spec))


def runs_at(spec: Spec, places: Places) -> Iterator[tuple[Places, Runs]]:
    """Those at these ascending places."""
    bounds = np.searchsorted(places, spec.starts)
    for index in np.flatnonzero(np.diff(bounds)).tolist():
        for start in range(bounds[index], bounds[index + 1], _AT_ONCE):
            own = places[start : min(start + _AT_ONCE, bounds[index + 1])]
            yield own, _cell_runs(spec, spec.cells[index], own - spec.starts[index])


def ids_with_horizon(spec: Spec, runs: Runs, name: str, value: float) -> pa.Array:
    """The ids that these runs have when they are given another length."""
    varying = {own: values for own, values in runs.batch.varying.items() if own != name}
    parameters = runs.cell.parameters.model_copy(update={name: value})
    return Identity(spec.seed, spec.model_name, parameters, list(varying)).ids(varying, runs.batch.streams)
