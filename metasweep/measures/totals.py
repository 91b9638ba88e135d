"""The moments and extremes of the total abundance, which every series gets, and the generation it diverged in."""

import numpy as np

from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, aligned
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import absolute, all_greater, fma, if_greater, larger, load, smaller, store
from metasweep.measures.base import NEVER, Interval

# Squares of anything larger could overflow in a variance.
DIVERGED_ABOVE = 1e100

_MEAN, _SQUARES, _MINIMUM, _MAXIMUM, _FINAL, _COUNT, _LAST = range(7)


@kernel
def _update(total: Array, start: int, runs: Array, last: Array, sums: Array, diverged: Array, work: Array) -> None:
    """Welford's recurrence, up to each run's own last generation."""
    for group in range(len(runs)):
        for lane in range(LANES):
            run = runs[group, lane]
            for row in range(_LAST):
                work[row, lane] = sums[row, max(run, 0)]
            work[_LAST, lane] = last[run] if run >= 0 and diverged[run] == NEVER else 0
        if all_greater(start + 1.0, load(work, _LAST)):
            continue
        mean, squares, count = load(work, _MEAN), load(work, _SQUARES), load(work, _COUNT)
        least, most, final, end = load(work, _MINIMUM), load(work, _MAXIMUM), load(work, _FINAL), load(work, _LAST)
        for step in range(total.shape[1]):
            generation, x = start + step + 1.0, load(total[group], step)
            end = if_greater(DIVERGED_ABOVE, absolute(x), end, smaller(end, generation - 1))
            # A lane that has ended sees its own mean, which moves nothing.
            change = if_greater(generation, end, 0.0, x - mean)
            mean = fma(change, 1 / generation, mean)
            squares = fma(change * change, 1 - 1 / generation, squares)
            final = if_greater(generation, end, final, x)
            least, most = smaller(final, least), larger(final, most)
            count = if_greater(generation, end, count, generation)
        for row, value in enumerate((mean, squares, least, most, final, count)):
            store(work, row, value)
        for lane in range(LANES):
            run = runs[group, lane]
            if run >= 0 and diverged[run] == NEVER:
                for row in range(_LAST):
                    sums[row, run] = work[row, lane]
                if work[_COUNT, lane] < min(last[run], start + total.shape[1]):
                    diverged[run] = int(work[_COUNT, lane]) + 1


class Totals:
    COLUMNS = ("mean", "variance", "minimum", "maximum", "final")

    def __init__(self, runs: int) -> None:
        self.diverged = np.full(runs, NEVER)
        self._sums = np.zeros((_LAST, runs))
        self._sums[_MINIMUM], self._sums[_MAXIMUM] = np.inf, -np.inf
        # The sums up to a generation in which a run may turn out to have ended.
        self._marks, self._marked = np.zeros(runs, dtype=np.int64), self._sums.copy()

    def mark(self, interval: Interval, possible: Array) -> None:
        """Before `update`, for the runs whose `possible` end lies in this interval."""
        if (new := (possible > interval.start) & (possible <= interval.end)).any():
            self._marks[new], self._marked[:, new] = possible[new], self._sums[:, new]
            work, last = aligned(_LAST + 1, LANES), np.where(new, possible, 0)
            _update(interval.total, interval.start, interval.runs, last, self._marked, self.diverged.copy(), work)

    def end_at(self, last: Array) -> None:
        self._sums = np.where(self._marks == last, self._marked, self._sums)

    def update(self, interval: Interval, last: Array) -> None:
        work = aligned(_LAST + 1, LANES)
        _update(interval.total, interval.start, interval.runs, last, self._sums, self.diverged, work)

    def result(self) -> dict[str, Array]:
        columns = dict(zip(self.COLUMNS, self._sums, strict=False))
        return columns | {"variance": self._sums[_SQUARES] / np.maximum(self._sums[_COUNT], 1)}
