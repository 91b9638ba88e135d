"""A spec's runs as a lazy stream, thousands at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.streams import branch
from metasweep.models.base import Batch
from metasweep.spec.cells import Cell
from metasweep.spec.columns import as_text, constant_value
from metasweep.spec.identity import Identity
from metasweep.spec.spec import Spec
from metasweep.tables.arrays import repeated, to_arrow

_AT_ONCE = 2**15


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


def _cell_runs(spec: Spec, cell: Cell) -> Iterator[Runs]:
    identity = Identity(spec.seed, spec.model_name, cell.parameters, cell.varying)
    constants = {name: constant_value(cell, name, spec.swept) for name in spec.design}
    count = cell.points * spec.replicates
    for start in range(0, count, _AT_ONCE):
        # Replicates lie side by side, so that the lanes of a vector have the same amount of work.
        points, replicates = np.divmod(np.arange(start, min(start + _AT_ONCE, count)), spec.replicates)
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
            if name in varying and constants[name] is not None:
                columns[name] = to_arrow(varying[name], kind)
            else:
                value = as_text(constants[name]) if kind == pa.string() else constants[name]
                columns[name] = repeated(value, kind, len(streams))
        rows = pa.Table.from_arrays(list(columns.values()), names=list(columns))
        yield Runs(cell, rows, Batch(cell.parameters, varying, streams, shared))


def stream_runs(spec: Spec) -> Iterator[Runs]:
    for cell in spec.cells:
        yield from _cell_runs(spec, cell)
