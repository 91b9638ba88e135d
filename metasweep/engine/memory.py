"""The arrays that instructions point into: what each run has of its own, and room to work in."""

from collections.abc import Callable, Hashable

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.instructions import Operand
from metasweep.kernels.lanes import Array, filled, lane_runs, to_lanes
from metasweep.kernels.target import LANES

# Groups go abreast while all that they work on stays in the nearest cache.
_MOST_ABREAST, _ROWS_ABREAST = 16, 200


@kernel
def _pack(values: Array, places: Array) -> None:
    """Move the lanes at these ascending places to the front. Spare lanes repeat the last."""
    for target in range((len(places) + LANES - 1) // LANES * LANES):
        source = places[target] if target < len(places) else len(places) - 1
        if source != target:
            for row in range(values.shape[1]):
                values[target // LANES, row, target % LANES] = values[source // LANES, row, source % LANES]


class Memory:
    """Each array is made when it is first asked for by its key, and keeps its address from then on."""

    def __init__(self, runs: Array, dimension: int, alone: bool = False) -> None:
        """`runs` are places in the batch. With `alone`, one group is worked on at a time."""
        self.runs = lane_runs(runs)
        self.abreast = 1 if alone else min(max(_ROWS_ABREAST // dimension, 1), _MOST_ABREAST)
        self._own: dict[Hashable, Array] = {}
        self._other: dict[Hashable, Array] = {}
        # Values, and not what made them: that would refer back here, and a finished batch would stay in memory.
        self._by_run: dict[Hashable, Array] = {}

    @property
    def groups(self) -> int:
        return len(self.runs)

    @property
    def present(self) -> Array:
        return self.runs[self.runs >= 0]

    def own(self, key: Hashable, by_run: Callable[[], Array]) -> Array:
        """Of each run, from values shaped (runs in the batch, rows). It moves with its run."""
        if key not in self._own:
            self._by_run[key] = by_run()
            self._own[key] = to_lanes(self._by_run[key][self.present])
        return self._own[key][: self.groups]

    def zeros(self, key: Hashable, rows: int) -> Array:
        """Likewise, starting as zeros."""
        if key not in self._own:
            self._own[key] = filled(self.groups, rows)
        return self._own[key][: self.groups]

    def shared(self, key: Hashable, make: Callable[[], Array]) -> Operand:
        """The same for every group."""
        if key not in self._other:
            self._other[key] = np.ascontiguousarray(make())
        return Operand.shared(self._other[key])

    def scratch(self, key: Hashable, rows: int, steps: int = 1) -> Operand:
        """What is written in one generation is not needed in the next, so groups share it unless they go abreast."""
        if key not in self._other:
            self._other[key] = filled(self.groups if self.abreast > 1 else 1, steps * rows)
        array = self._other[key]
        return Operand(array.ctypes.data, array.strides[0] * (self.abreast > 1), array.strides[1] * rows * (steps > 1))

    def scratch_array(self, key: Hashable) -> Array:
        """Of the first group, for Python to look at."""
        return np.asarray(self._other[key][0])

    def choose(self, runs: Array) -> None:
        """Other runs take the lanes, no more than there were at first. The instructions stay true."""
        self.runs = lane_runs(runs)
        for key, by_run in self._by_run.items():
            self._own[key][: self.groups] = to_lanes(by_run[runs])

    def keep(self, lanes: Array, also: list[Array]) -> None:
        """Go on with these lanes only. `also` are arrays of the caller's that move likewise."""
        places = np.flatnonzero(lanes)
        for values in *self._own.values(), *also:
            _pack(values[: self.groups], places)
        self.runs = lane_runs(self.runs[lanes])


def unrolled(rows: int) -> int:
    """The rows that a routine is compiled for, where loops would cost more than the work in them; or 0 for any."""
    return rows if rows <= 4 else 0
