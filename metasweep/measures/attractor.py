"""Whether a run comes to rest, when, and in which pattern."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.measures.base import NEVER, Interval, Measure, Needs, Observer, Watched
from metasweep.measures.meaning import Meaning
from metasweep.settings import Positive


class Attractor(Measure):
    """Settled in the first generation in which no patch moves by more than `tolerance`."""

    stops: ClassVar[bool] = True

    tolerance: Positive = Field(default=1e-10, le=1e100)

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.bool_(), "_time": pa.int64(), "_state": pa.list_(pa.float64())}

    def meanings(self) -> dict[str, Meaning]:
        return {"_time": Meaning(low=1, waiting=True)}

    def needs(self) -> Needs:
        return Needs(rest=(self.tolerance,))

    def memory(self, generations: int, patches: int) -> float:
        return 24 * patches

    def observer(self, watched: Watched) -> Observer:
        return _Rest(self.tolerance, watched)


class _Rest(Observer):
    def __init__(self, tolerance: float, watched: Watched) -> None:
        self._tolerance = tolerance
        self._states = np.zeros((watched.runs, watched.patches))
        self.known = np.full(watched.runs, NEVER)

    def update(self, interval: Interval) -> None:
        times, states = interval.rest[self._tolerance]
        groups, lanes = np.nonzero((times > interval.start) & (interval.runs >= 0))
        runs = interval.runs[groups, lanes]
        self.known[runs], self._states[runs] = times[groups, lanes], states[groups, :, lanes]

    def result(self) -> dict[str, Any]:
        settled = self.known != NEVER
        states = np.ma.masked_array(self._states, np.broadcast_to(~settled[:, None], self._states.shape))
        return {"": settled, "_time": np.where(settled, self.known, np.nan), "_state": states}
