"""Which stored row stands for each of a spec's runs. It takes a few bytes a row, so ten million fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.spec.runs import Runs, ids_with_horizon, placed_runs, runs_at
from metasweep.spec.spec import Spec
from metasweep.store.corrections import Mask
from metasweep.store.keys import id_keys, places_in
from metasweep.store.reusable import Source
from metasweep.tables.arrays import to_arrow

Numbers = NDArray[np.int32]


class _Index:
    """A source's rows by their ids. Rows are numbered through its parts."""

    def __init__(self, source: Source) -> None:
        keys = np.empty(source.rows, np.uint64)
        # One more, for the row −1 that stands for none.
        self.usable, self.conclusive = np.zeros((2, source.rows + 1), dtype=bool)
        self.horizons: set[Any] = set()
        for part, start in zip(source.parts, accumulate((own.rows for own in source.parts), initial=0), strict=False):
            rows = slice(start, start + part.rows)
            keys[rows], self.usable[rows] = id_keys(part.read(["run_id"]).column(0)), source.usable(part)
            self.conclusive[rows], horizons = source.conclusive(part)
            self.horizons.update(horizons)
        self.conclusive &= self.usable
        self._rows = np.append(np.argsort(keys).astype(np.int32), np.int32(-1))
        keys.sort()
        self._keys = keys

    def find(self, ids: pa.Array | pa.ChunkedArray) -> Numbers:
        return self._rows[places_in(self._keys, id_keys(ids))]

    def with_copies(self, marked: Mask) -> Mask:
        """Levels that overlap hold a run twice, and `find` gives only the first."""
        copies = np.flatnonzero(self._keys[1:] == self._keys[:-1]) + 1
        marked[self._rows[copies]] = marked[self._rows[np.searchsorted(self._keys, self._keys[copies])]]
        return marked[:-1]


@dataclass(frozen=True)
class Matched:
    """One source against a spec."""

    source: Source
    origins: Numbers  # for each run of the spec, the row that stands for it, or −1
    succeeding: Mask  # the runs that take a stored row's place: they have its id, or it stands for them
    used: Mask  # the rows that stand for a run
    planned: Mask  # the rows whose id is in the spec
    continued: int  # the runs for which a row with fewer generations stands


def match(source: Source, spec: Spec) -> Matched:
    index, horizon, continued = _Index(source), source.horizon, 0
    origins, succeeding = np.empty(spec.runs, np.int32), np.empty(spec.runs, dtype=bool)
    used, planned = np.zeros((2, source.rows + 1), dtype=bool)
    for place, runs in placed_runs(spec):
        same, fits = index.find(runs.rows.column("run_id")), source.fits(runs.cell)
        found = np.where(index.usable[same] & fits, same, -1)
        for shorter in sorted(index.horizons) if fits else ():
            if (open_ := (found < 0) & (shorter < runs.batch.column(horizon))).any():
                earlier = index.find(ids_with_horizon(spec, runs, horizon, shorter))
                found = np.where(taken := open_ & index.conclusive[earlier], earlier, found)
                continued += int(taken.sum())
        origins[place], succeeding[place] = found, (same >= 0) | (found >= 0)
        used[found] = planned[same] = True
    return Matched(source, origins, succeeding, index.with_copies(used), index.with_copies(planned), continued)


class Matches:
    """The best that several sources have for each run. A row that lacks fewer measures is better."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.sources: list[Source] = []
        # Zeros take no memory until they are written to, and most sweeps have no source.
        self._origins = np.zeros(spec.runs, np.int32)
        self._choices = np.zeros(spec.runs, np.int16)  # the source, from 1

    def add(self, matched: Matched) -> None:
        lacks = len(matched.source.lacking)
        worse = np.array([True, *(len(own.lacking) > lacks for own in self.sources)])
        better = worse[self._choices] & (matched.origins >= 0)
        np.copyto(self._origins, matched.origins, where=better)
        self.sources.append(matched.source)
        self._choices[better] = len(self.sources)

    @property
    def found(self) -> Mask:
        return np.asarray(self._choices > 0)

    def served_by(self, source: Source) -> Mask:
        return np.asarray(self._choices == self.sources.index(source) + 1)

    def take(self, source: Source, wanted: Mask) -> Iterator[tuple[Runs, pa.Table]]:
        """The `wanted` runs that this source serves, with their stored results, in the order of its parts."""
        wanted, start = wanted & self.served_by(source), 0
        for part in source.parts if wanted.any() else ():
            places = np.flatnonzero(wanted & (self._origins >= start) & (self._origins < start + part.rows))
            if len(places):
                results = source.results(part)
                for own, runs in runs_at(self._spec, places):
                    yield runs, results.take(to_arrow(self._origins[own] - start, pa.int32()))
            start += part.rows
