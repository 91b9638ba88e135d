"""How far a sweep has come, and how long the rest will take."""

import time
from dataclasses import dataclass

from metasweep.sweep.task import Computed

# An estimate from fewer seconds than this is mostly the cost of starting.
_ENOUGH_SECONDS = 2.0


@dataclass
class Progress:
    """Of the runs that this command has to compute. Work weighs each by its estimated time."""

    runs: int
    work: float
    runs_done: int = 0
    work_done: float = 0
    staged: bool = False  # at the end: the rows are part of an update that waits for other shards
    seconds: float = 0  # spent on the finished runs, without compiling
    seconds_left: float | None = None  # None until there is enough to go on
    failure_told: str | None = None  # at the end: the kind of failure that was warned of early


class Pace:
    """Keeps a `Progress` up to date as batches arrive."""

    def __init__(self, progress: Progress, workers: int) -> None:
        self._progress, self._workers = progress, workers
        self._start = time.monotonic()
        self._batches = 0
        self._computing = self._compiling = 0.0

    def add(self, computed: Computed, work: float) -> None:
        progress = self._progress
        progress.runs_done += len(computed.columns)
        progress.work_done += work
        self._batches += 1
        self._computing += computed.seconds
        self._compiling += computed.compiling
        # Workers compile at the same time or wait for each other, so it is their share that comes off the clock.
        share = self._computing / (self._computing + self._compiling) if self._compiling else 1
        progress.seconds = (time.monotonic() - self._start) * share
        if progress.runs_done == progress.runs:
            progress.seconds_left = 0
        elif progress.seconds_left is not None or self._enough():
            progress.seconds_left = max(progress.seconds * (progress.work / progress.work_done - 1), 0)

    def _enough(self) -> bool:
        # The first batch to arrive shows the pace of one worker only.
        return self._batches >= self._workers and self._progress.seconds >= _ENOUGH_SECONDS
