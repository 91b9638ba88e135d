"""The last values of a series, for bifurcation diagrams."""

import pyarrow as pa

from metasweep.kernels.lanes import to_runs
from metasweep.measures.base import (
    Measure,
    Needs,
    Observer,
    PlaceSetting,
    Subject,
    Watched,
    check_length,
    check_place,
    needs_place,
)
from metasweep.measures.recording import Recording
from metasweep.settings import Count


class Samples(Measure):
    """The abundance at one place in each of the `last` generations, as they were simulated.

    It misleads when the run is too short for its transient, which a bifurcation diagram then shows as a smear.
    """

    of: PlaceSetting = "total"
    last: Count = 100

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.list_(pa.float64())}

    def needs(self) -> Needs:
        return needs_place(self.of)

    def check(self, subject: Subject) -> None:
        check_place(self.of, subject)
        check_length("last", f"taking the last {self.last:,}", self.last, subject)

    def memory(self, generations: int, patches: int) -> float:
        return 32 * self.last

    def observer(self, watched: Watched) -> Observer:
        skip = watched.generations - self.last
        return Recording(watched, self.of, skip, lambda series: {"": to_runs(series, watched.runs)})
