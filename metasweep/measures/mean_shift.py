"""A change of regime in which a quantity moves from one level to another."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import (
    Measure,
    Needs,
    Observer,
    Subject,
    Watched,
    check_burn_in,
    check_length,
    check_place,
    check_span,
    needs_place,
)
from metasweep.measures.clock import Clock
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import PlaceSetting
from metasweep.measures.recording import Recording
from metasweep.measures.shifts import NOTES, ROUNDING, SHORTEST, fewest_values, mean_shifts
from metasweep.measures.times import Span, Time
from metasweep.measures.totals import DIVERGED_ABOVE

# A step within this many of the solver's tolerances may be its error.
_TOLERANCES = 100


class MeanShift(Measure):
    """Whether `of` shifts from one level to another, the last time at the old level, and the means on either side.

    The split is that of least squares. Its step is divided by an error taken from the running sums within each level,
    which needs no bandwidth (self-normalization; Shao and Zhang 2010). p is the share of simulated autoregressions,
    among those as rough as the series, that do as well, and there is a shift if it is at most 0.05. It is 1 where a
    trend or a smooth approach fits better than the step. A series that comes to rest is judged by that comparison
    alone, if the step wins it clearly. A run without a shift has no time.

    It misleads on short series in which noise hides a slow drift, where p is too small; and on several shifts, of
    which it gives one, or none if the levels keep alternating. A change as long as its level is no shift.
    """

    of: PlaceSetting = "total"
    shortest: Span | None = Field(
        default=None, description=f"The least time that a level lasts; by default {SHORTEST} generations or outputs"
    )
    burn_in: Time = Field(default=0, description="The time that is left out")

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.bool_(), "_time": self._time_type} | dict.fromkeys(["_before", "_after", "_p"], pa.float64())

    def meanings(self) -> dict[str, Meaning]:
        # In continuous time, a level's length is rounded to outputs.
        margin = 0 if self._continuous else self.shortest or SHORTEST
        return {"_time": Meaning(low=self.burn_in + margin, before_end=margin), "_p": Meaning(low=0, high=1)}

    def needs(self) -> Needs:
        return needs_place(self.of)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        if self.shortest is not None:
            check_span("shortest", self.shortest, 2, subject)
        needed = fewest_values(self._shortest(subject.clock))
        check_length("shortest", "a level on each side of a shift", needed, subject)
        check_burn_in(self.burn_in, subject, beyond=needed)

    def memory(self, generations: int, patches: int) -> float:
        return 24 * generations

    def observer(self, watched: Watched) -> Observer:
        skip = watched.clock.within(self.burn_in)
        return Recording(watched, self.of, skip, lambda lanes: self._columns(to_runs(lanes, watched.runs), watched))

    def _shortest(self, clock: Clock) -> int:
        return SHORTEST if self.shortest is None else clock.nearest(self.shortest)

    def _columns(self, series: Array, watched: Watched) -> dict[str, Any]:
        clock, undefined = watched.clock, ~(np.abs(series).max(axis=1) <= DIVERGED_ABOVE)
        if undefined.any():
            series = np.where(undefined[:, None], 0, series)
        shifts = mean_shifts(series, self._shortest(clock), max(ROUNDING, _TOLERANCES * watched.probe.tolerance))
        messages = {run: NOTES[note] for run, note in enumerate(shifts.note.tolist()) if note}
        cause = f"`of` was undefined or beyond {DIVERGED_ABOVE:g}"
        return {
            "": np.ma.masked_array(shifts.found, undefined),
            "_time": clock.times(shifts.position + clock.within(self.burn_in)),
            "_before": shifts.before,
            "_after": shifts.after,
            "_p": np.ma.masked_array(shifts.p, undefined),
            "message": messages | dict.fromkeys(np.flatnonzero(undefined).tolist(), cause),
        }
