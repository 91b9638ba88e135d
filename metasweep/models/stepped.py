"""Series that plain Python produces one run at a time, given to the same measures as the vector engine's."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array, lane_runs, to_lanes
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Measure, Needs, Subject, Watched
from metasweep.models.base import Batch, OneByOne, Run
from metasweep.models.watching import SeriesModel, Source, needs_of, watch


@dataclass(frozen=True)
class Steps:
    """One run: the patches' abundances after each generation, and before the first where that is known."""

    states: Iterator[Array]
    generations: int
    patches: int
    initial: Array | None = None


class _Stepped(Source):
    def __init__(self, steps: Steps, needs: Needs) -> None:
        self.runs, self.patches = lane_runs(np.arange(1)), steps.patches
        self._states, self._needs, self._generation = steps.states, needs, 0
        self._previous = np.full(steps.patches, np.nan) if steps.initial is None else steps.initial
        self._rest = {limit: (np.zeros((1, LANES)), np.zeros((1, steps.patches, LANES))) for limit in needs.rest}

    def advance(self, most: int) -> Interval:
        states = np.array(list(islice(self._states, min(most, max(1, 2**17 // self.patches)))))
        start, self._generation = self._generation, self._generation + len(states)
        with np.errstate(all="ignore"):
            movement = np.abs(np.diff(states, axis=0, prepend=self._previous[None])).max(axis=1)
            total = to_lanes(states.sum(axis=1)[None])
        self._previous = states[-1]
        for tolerance, (time, kept) in self._rest.items():
            if not time.any() and len(resting := np.flatnonzero(movement <= tolerance)):
                time[:], kept[:] = start + resting[0] + 1, states[resting[0], :, None]
        places = {place: to_lanes(states[None, :, int(place) - 1]) for place in self._needs.places}
        kept_states = np.repeat(states[None, :, : self.patches * self._needs.states, None], LANES, axis=3)
        return Interval(start, self.runs, total, places, kept_states, rest=self._rest)


class SteppedModel(OneByOne, SeriesModel):
    @abstractmethod
    def steps(self, run: Run) -> Steps: ...

    def source(self, batch: Batch, needs: Needs) -> Source:
        return _Stepped(self.steps(next(batch.runs())), needs)

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        steps = self.steps(run)
        for measure in measures.values():
            measure.check(Subject(generations=steps.generations, patches=steps.patches))
        columns = watch(_Stepped(steps, needs_of(measures)), Watched(1, steps.generations, steps.patches), measures)
        return {
            name: values[0].as_py() if isinstance(values, pa.Array) else values[0] for name, values in columns.items()
        }
