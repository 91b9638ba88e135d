"""The moments and extremes of the total abundance, which every series gets, and the generation it diverged in."""

import numpy as np

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array, aligned
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import (
    Rows,
    absolute,
    all_greater,
    at,
    fma,
    if_greater,
    larger,
    load,
    scatter,
    smaller,
    spaced_loader,
    store,
)
from metasweep.measures.base import NEVER, Interval

# Squares of anything larger could overflow in a variance.
DIVERGED_ABOVE = 1e100

_MEAN, _SQUARES, _MINIMUM, _MAXIMUM, _FINAL, _COUNT, _LAST = range(7)


# Each step waits for the one before, so this many groups take turns.
_ABREAST = 4
_load_abreast = spaced_loader(_ABREAST)
_ROWS = _LAST + 1


@helper
def _each_to_its_end(total: Array, start: int, work: Array) -> None:
    mean, squares, count = load(work, _MEAN), load(work, _SQUARES), load(work, _COUNT)
    least, most, final, end = load(work, _MINIMUM), load(work, _MAXIMUM), load(work, _FINAL), load(work, _LAST)
    for step in range(len(total)):
        generation, x = start + step + 1.0, load(total, step)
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


@helper
def _whole_interval(total: Rows, generations: int, start: int, work: Rows) -> bool:
    """The same sums for several groups in which no run ends. If one diverges after all, `work` stays as it was."""
    if not all_greater(_load_abreast(at(work, _LAST), _ROWS), start + generations - 0.5):
        return False
    mean, squares = _load_abreast(at(work, _MEAN), _ROWS), _load_abreast(at(work, _SQUARES), _ROWS)
    least, most = _load_abreast(at(work, _MINIMUM), _ROWS), _load_abreast(at(work, _MAXIMUM), _ROWS)
    x = mean
    for step in range(generations):
        x, share = _load_abreast(at(total, step), generations), 1 / (start + step + 1.0)
        change = x - mean
        mean, squares = fma(change, share, mean), fma(change * change, 1 - share, squares)
        least, most = smaller(x, least), larger(x, most)
    if not all_greater(DIVERGED_ABOVE, larger(larger(most, 0.0 - least), absolute(mean))):
        return False
    for row, value in enumerate((mean, squares, least, most, x, x * 0.0 + float(start + generations))):
        scatter(at(work, row), _ROWS, value, _ABREAST)
    return True


@kernel
def _update(total: Array, start: int, runs: Array, last: Array, sums: Array, diverged: Array, room: Array) -> None:
    """Welford's recurrence, up to each run's own last generation."""
    for first in range(0, len(runs), _ABREAST):
        count = min(_ABREAST, len(runs) - first)
        for own in range(count):
            for lane in range(LANES):
                run = runs[first + own, lane]
                for row in range(_LAST):
                    room[own, row, lane] = sums[row, max(run, 0)]
                room[own, _LAST, lane] = last[run] if run >= 0 and diverged[run] == NEVER else 0
        done = count == _ABREAST and _whole_interval(at(total[first], 0), total.shape[1], start, at(room, 0))
        for own in range(count):
            if all_greater(start + 1.0, load(room[own], _LAST)):
                continue
            if not done:
                _each_to_its_end(total[first + own], start, room[own])
            for lane in range(LANES):
                run = runs[first + own, lane]
                if run >= 0 and diverged[run] == NEVER:
                    for row in range(_LAST):
                        sums[row, run] = room[own, row, lane]
                    if room[own, _COUNT, lane] < min(last[run], start + total.shape[1]):
                        diverged[run] = int(room[own, _COUNT, lane]) + 1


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
            work, last = aligned(_ABREAST, _ROWS, LANES), np.where(new, possible, 0)
            _update(interval.total, interval.start, interval.runs, last, self._marked, self.diverged.copy(), work)

    def end_at(self, last: Array) -> None:
        self._sums = np.where(self._marks == last, self._marked, self._sums)

    def update(self, interval: Interval, last: Array) -> None:
        work = aligned(_ABREAST, _ROWS, LANES)
        _update(interval.total, interval.start, interval.runs, last, self._sums, self.diverged, work)

    def result(self) -> dict[str, Array]:
        columns = dict(zip(self.COLUMNS, self._sums, strict=False))
        return columns | {"variance": self._sums[_SQUARES] / np.maximum(self._sums[_COUNT], 1)}
