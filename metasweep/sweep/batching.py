"""Runs cut into batches: long enough to hide the cost of sending them, short enough to lose little in a kill."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from metasweep.plugins.loading import Plugin
from metasweep.spec.runs import Runs
from metasweep.spec.spec import Spec
from metasweep.sweep.task import Task
from metasweep.tables.arrays import to_arrow

_SECONDS = 0.4
_BYTES = 16 * 2**20
# A batch's own arrays, and its rows, whatever the model says it needs.
_LEAST_MEMORY = 1000


@dataclass(frozen=True)
class Job:
    runs: Runs
    task: Task

    def __getitem__(self, rows: slice) -> "Job":
        runs, known = self.runs[rows], self.task.known
        # Taken, not sliced, since a slice is sent to a worker with all that it was cut from.
        own = None if known is None else known.take(to_arrow(np.arange(*rows.indices(len(known))), pa.int64()))
        return Job(runs, self.task._replace(batch=runs.batch, known=own))


class Batcher:
    """Starts from the model's estimate and learns from each batch, since runs that stop early defy any estimate."""

    def __init__(self, spec: Spec, plugins: tuple[Plugin, ...], most: int) -> None:
        self._spec, self._plugins, self._most = spec, plugins, most
        # Seconds per run, measured, by cell.
        self._measured: dict[int, float] = {}

    def learn(self, runs: Runs, seconds: float) -> None:
        before = self._measured.get(id(runs.cell)) or runs.cell.seconds or _SECONDS
        # One quick batch must not make the next one huge, nor one slow batch make it tiny.
        self._measured[id(runs.cell)] = min(max(seconds / len(runs), before / 4), before * 4)

    def jobs(self, pending: Iterable[tuple[Runs, pa.Table | None]]) -> Iterator[Job]:
        """From runs, with those of their results that are known."""
        spec, lanes, schema = self._spec, self._spec.model.lanes(), self._spec.results
        for runs, known in pending:
            whole = Job(runs, Task(self._plugins, spec.model, spec.measures, schema, runs.batch, known))
            cell, start = runs.cell, 0
            while start < len(runs):
                seconds = self._measured.get(id(cell)) or cell.seconds or _SECONDS
                size = min(_SECONDS / seconds, _BYTES / max(cell.memory, _LEAST_MEMORY), self._most)
                yield whole[start : (start := start + max(int(size / lanes), 1) * lanes)]
