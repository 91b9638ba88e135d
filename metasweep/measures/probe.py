"""What a model can tell about a state that a run has reached, beyond the series itself."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metasweep.measures.located import Located

if TYPE_CHECKING:
    from metasweep.measures.base import Interval

# What becomes of a small disturbance. NEUTRAL also stands for a change too slow to see.
ATTRACTS, NEUTRAL, REPELS = -1, 0, 1
# In continuous time: the state only looks still, since it comes round in step with the outputs.
MOVES = 2

# A change of less than this share of the largest patch is rounding.
ROUNDING = 1e-14


class Linear(NamedTuple):
    """The equations about some states, without noise. With lags, the past is the present."""

    change: NDArray[np.float64]  # (states, patches): the rates, or the next state less this one
    slopes: NDArray[np.float64]  # (states, patches, patches): the change's derivatives
    jacobian: NDArray[np.float64]  # of the rates or of the next state, with the past


class Probe:
    """This one knows nothing. `runs` are places in the batch."""

    # True when the verdicts come from the model's own derivatives, and so hold for the future too.
    exact = False
    # The relative error of a step, where a solver makes one.
    tolerance = 0.0
    # Why the tangent vectors that a measure has asked for do not come.
    why_no_exponents: str | None = None

    @property
    def has_equilibria(self) -> bool:
        """Whether `linear` may be asked."""
        return self.exact

    def verdicts(self, runs: NDArray[np.int64], cycles: NDArray[np.float64], generation: int) -> NDArray[np.int64]:
        """Of the cycle that each run is on in `generation`, shaped (runs, period, patches). Rest has a period of 1."""
        return np.full(len(runs), NEUTRAL)

    def linear(self, runs: NDArray[np.int64], states: NDArray[np.float64]) -> Linear:
        """For equations without draws, t or pulses. A run may come several times."""
        raise NotImplementedError

    def recovers(self, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether a rare population grows, which makes the empty state unstable."""
        return np.zeros(len(runs), dtype=bool)

    def cannot_die(self, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether a run that has fallen under the least output is sure to be growing unseen, or about to."""
        return np.zeros(len(runs), dtype=bool)

    def underflowed(self, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For runs that have died out: whether exact arithmetic would have let them live."""
        return np.zeros(len(runs), dtype=bool)

    def dwindles(self, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For runs that end far down and cannot be followed further: whether they show no sign of coming back."""
        return np.ones(len(runs), dtype=bool)

    def returns(self, runs: NDArray[np.int64], generation: int) -> NDArray[np.bool_]:
        """Whether chance or time would fill the empty state again after `generation`, as immigration does."""
        return np.zeros(len(runs), dtype=bool)

    def noisy(self, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether chance can still throw a run off its course."""
        return np.zeros(len(runs), dtype=bool)

    def longest_absence(self, runs: NDArray[np.int64]) -> NDArray[np.int64]:
        """The most generations for which each run has been empty between two in which it was not."""
        return np.zeros(len(runs), dtype=np.int64)

    def located(self, runs: NDArray[np.int64], wanted: Located, levels: Any = None) -> NDArray[np.float64]:
        """In continuous time: what these ascending runs find if they are gone through again, as (runs, rows).

        `levels` are the sections of the whole batch.
        """
        raise NotImplementedError

    def restarted(self, runs: NDArray[np.int64], states: NDArray[np.float64]) -> "Probe":
        """In continuous time, without lags: of the same runs, if these began in those states."""
        raise NotImplementedError

    def lags(self, runs: NDArray[np.int64]) -> NDArray[np.float64]:
        """Each run's longest, as a time. It is 0 for a map, whose past is part of its state."""
        return np.zeros(len(runs))

    def states_from(self, runs: NDArray[np.int64], states: NDArray[np.float64]) -> "Iterator[Interval]":
        """In continuous time: these ascending runs once more, from those states."""
        raise NotImplementedError

    def repelling(self, runs: NDArray[np.int64], states: NDArray[np.float64]) -> NDArray[np.bool_]:
        """In continuous time: whether a disturbance is known to grow along the paths from these states."""
        return np.zeros(len(runs), dtype=bool)
