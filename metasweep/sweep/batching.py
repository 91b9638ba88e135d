"""Runs cut into batches: long enough to hide the cost of sending them, short enough to lose little in a kill."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from metasweep.plugins.loading import Plugin
from metasweep.spec.runs import Runs
from metasweep.spec.spec import Spec
from metasweep.sweep.task import Task

_SECONDS = 0.15
_BYTES = 16 * 2**20
# A batch's own arrays, and its rows, whatever the model says it needs.
_LEAST_MEMORY = 1000


@dataclass(frozen=True)
class Job:
    runs: Runs
    task: Task

    def __getitem__(self, rows: slice) -> "Job":
        runs = self.runs[rows]
        return Job(runs, self.task._replace(batch=runs.batch))


class Batcher:
    """Starts from the model's estimate and learns from each batch, since runs that stop early defy any estimate."""

    def __init__(self, spec: Spec, plugins: tuple[Plugin, ...], most: int) -> None:
        self._spec, self._plugins, self._most = spec, plugins, most
        self._schema = pa.schema(field for field in list(spec.schema)[2:] if field.name not in spec.design)
        # Seconds per run, measured, by cell.
        self._measured: dict[int, float] = {}

    def learn(self, runs: Runs, seconds: float) -> None:
        before = self._measured.get(id(runs.cell)) or runs.cell.seconds or _SECONDS
        # One quick batch must not make the next one huge, nor one slow batch make it tiny.
        self._measured[id(runs.cell)] = min(max(seconds / len(runs), before / 4), before * 4)

    def jobs(self, pending: Iterable[Runs]) -> Iterator[Job]:
        spec, lanes = self._spec, self._spec.model.lanes()
        for runs in pending:
            cell, start = runs.cell, 0
            while start < len(runs):
                seconds = self._measured.get(id(cell)) or cell.seconds or _SECONDS
                size = min(_SECONDS / seconds, _BYTES / max(cell.memory, _LEAST_MEMORY), self._most)
                part = runs[start : (start := start + max(int(size / lanes), 1) * lanes)]
                yield Job(part, Task(self._plugins, spec.model, spec.measures, self._schema, part.batch))
