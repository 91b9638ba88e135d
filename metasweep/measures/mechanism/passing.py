"""A lull of each of some runs, with the equations that are to account for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.equilibria import ScaledEquations
from metasweep.measures.mechanism.course import Courses
from metasweep.measures.mechanism.lulls import END, FINAL, FIRST, SLOWEST, START

# For some of the runs, and a state of each: whether a cause still rules there.
Rules = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Passing:
    """States are in the units of the equations, and lengths of time in the model's."""

    equations: ScaledEquations
    courses: Courses
    lulls: Array  # (runs, fields)
    interval: float
    unfinished: bool

    def __getitem__(self, which: Any) -> "Passing":
        return replace(self, equations=self.equations[which], lulls=self.lulls[which])

    def _block(self, field: int) -> Array:
        return self.lulls[:, field].astype(np.int64)

    def _states(self, blocks: Array) -> Array:
        return np.asarray(self.courses.states(self.equations.runs, blocks) / self.equations.units)

    @cached_property
    def _earlier_block(self) -> Array:
        ends = self.courses.ends
        halfway = np.searchsorted(ends, (ends[self._block(FIRST)] + ends[self._block(FINAL)]) // 2)
        return np.asarray(halfway if self.unfinished else self._block(SLOWEST))

    @cached_property
    def earlier(self) -> Array:
        """Its slowest state; or, if it is unfinished, that halfway through it."""
        return self._states(self._earlier_block)

    @property
    def first(self) -> Array:
        return self._states(self._block(FIRST))

    @cached_property
    def later(self) -> Array:
        return self._states(self._block(FINAL))

    @property
    def state(self) -> Array:
        """Where the search for its cause begins."""
        return self.later if self.unfinished else self.earlier

    @property
    def between(self) -> Array:
        """The time from the earlier state to the later."""
        return np.asarray(
            (self.courses.ends[self._block(FINAL)] - self.courses.ends[self._earlier_block]) * self.interval
        )

    @property
    def length(self) -> Array:
        return np.asarray((self.lulls[:, END] - self.lulls[:, START]) * self.interval)

    def _furthest(self, rules: Rules, inside: Array, bound: Array) -> Array:
        """By bisection: the last block on the way to the `bound` at whose end the cause still rules."""
        going, inside, outside, trial = np.flatnonzero(inside != bound), inside.copy(), bound.copy(), bound.copy()
        while len(going):
            holds = rules(going, self[going]._states(trial[going]))
            inside[going[holds]], outside[going[~holds]] = trial[going[holds]], trial[going[~holds]]
            going, trial = going[np.abs(outside - inside)[going] > 1], (inside + outside) // 2
        return inside

    def narrowed(self, rules: Rules) -> "Passing":
        """To where its cause rules. Beside a far larger outbreak, a run looks slow long after it has moved on."""
        lulls, anchor = self.lulls.copy(), self._block(FINAL if self.unfinished else SLOWEST)
        for field, time in (FIRST, START), (FINAL, END):
            blocks = self._furthest(rules, anchor, self._block(field))
            moved = blocks != lulls[:, field]
            lulls[moved, field], lulls[moved, time] = blocks[moved], self.courses.ends[blocks[moved]]
        return replace(self, lulls=lulls)
