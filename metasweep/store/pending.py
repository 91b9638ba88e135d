"""The runs that a command still has to store, and what it can take for each from stored rows."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from metasweep.kernels.streams import Keys
from metasweep.spec.cells import Cell
from metasweep.spec.runs import Runs, placed_runs, runs_at
from metasweep.store.corrections import Mask
from metasweep.store.folder import Shard
from metasweep.store.keys import contains, row_keys
from metasweep.store.reusable import Source
from metasweep.store.updating import Update

_AT_ONCE = 2**18


class Pending:
    """`done` are the sorted keys of the rows that are there."""

    def __init__(self, update: Update, done: Keys, shard: Shard) -> None:
        self._spec, self._matches = update.spec, update.matches
        self.done = len(done)
        self._missing = np.full(self._spec.runs, len(done) < self._spec.runs)
        only, replacement = update.request.only, update.replacement
        chosen = len(done) < self._spec.runs and (len(done) or shard.count > 1 or only)
        for place, runs in placed_runs(self._spec) if chosen else ():
            keys = row_keys(runs.rows, self._spec.swept)
            self._missing[place] = shard.holds(keys) & ~contains(done, keys)
            if only:
                needed = replacement.succeeding[place] if replacement else False
                self._missing[place] &= only.among(runs.rows) | needed

    def taken_from(self, source: Source) -> int:
        return int((self._missing & self._matches.served_by(source)).sum())

    @cached_property
    def _unmatched(self) -> Mask:
        return self._missing & ~self._matches.found if self._matches.sources else self._missing

    @property
    def unmatched(self) -> int:
        return int(self._unmatched.sum())

    def sizes(self) -> list[tuple[Cell, int]]:
        """How many runs of each cell have to be simulated."""
        simulated = self._unmatched
        for source in self._matches.sources:
            if source.lacking:
                simulated = simulated | (self._missing & self._matches.served_by(source))
        cells = zip(self._spec.cells, np.split(simulated, self._spec.starts[1:-1]), strict=True)
        return [(cell, int(own.sum())) for cell, own in cells]

    def _take(self, sources: list[Source]) -> Iterator[tuple[Runs, pa.Table]]:
        for source in sources:
            yield from self._matches.take(source, self._missing)

    def copies(self, source: Source | None = None) -> Iterator[pa.Table]:
        """The whole rows that need no computing, from one source or from all."""
        whole = [own for own in self._matches.sources if not own.lacking and source in (None, own)]
        return (runs.with_results(results) for runs, results in self._take(whole))

    def to_compute(self) -> Iterator[tuple[Runs, pa.Table | None]]:
        """With their stored results, where only some measures are missing."""
        yield from self._take([own for own in self._matches.sources if own.lacking])
        for start in range(0, self._spec.runs, _AT_ONCE):
            places = start + np.flatnonzero(self._unmatched[start : start + _AT_ONCE])
            yield from ((runs, None) for _, runs in runs_at(self._spec, places))
