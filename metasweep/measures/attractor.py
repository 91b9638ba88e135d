"""Whether a run comes to rest or to a cycle, when, and in which pattern."""

from typing import ClassVar

import pyarrow as pa
from pydantic import Field

from metasweep.measures.base import (
    Measure,
    Needs,
    Observer,
    Subject,
    Tolerance,
    Watched,
)
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning
from metasweep.measures.settling import CALM, LAST_STRETCH, Rest
from metasweep.measures.settling_on_cycles import RestOrCycle, RestOrOrbit
from metasweep.settings import Count, Positive, SettingError


class Attractor(Measure):
    """Whether a run settles in a stable equilibrium, from which generation, and in which state.

    A candidate is a spell in which no patch moves by more than `tolerance` in a generation. It is confirmed once
    the movement is under 1e-10 of the largest patch, and a small disturbance dies away under the exact Jacobian
    (the tangent dynamics of Benettin et al. 1980). A run that dies out has settled in the empty state, unless that
    is unstable. With `longest`, a stable cycle counts too, and is confirmed as `period` confirms one.

    It misleads where the equations are unknown, as in a plug-in. There, a spell that lasts to the end is all the
    evidence, so an exactly even start on an unstable state passes for settled.
    """

    stops: ClassVar[bool] = True
    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(
            version=2,
            columns=("", "_time", "_state"),
            fault="took a crash, a pause or an unstable state for rest, and depended on the units",
            former_defaults={"tolerance": 1e-10},
        ),
    )

    tolerance: Positive | None = Field(
        default=None, le=1e100, description="As an abundance; by default 1e-10 of the largest patch"
    )
    # A folder records it only if it is given, and so stays as release 1.0.0 wrote it.
    longest: Count | None = Field(
        default=None, le=4096, exclude_if=lambda own: own is None, description="Cycles up to this period count too"
    )

    def columns(self) -> dict[str, pa.DataType]:
        columns = {"": pa.bool_(), "_time": self._time_type, "_state": pa.list_(pa.float64()), "_reason": pa.string()}
        if self.longest:
            columns |= {"_period": self._time_type, "_cycle": pa.list_(pa.float64())}
        return columns | ({"_limit": pa.list_(pa.float64())} if self.tolerance else {})

    def meanings(self) -> dict[str, Meaning]:
        least = 0 if self._continuous else 1
        period = {"_period": Meaning(low=least)} if self.longest else {}
        return {"_time": Meaning(low=least, waiting=True), **period}

    def needs(self) -> Needs:
        tolerance = Tolerance(absolute=self.tolerance) if self.tolerance else Tolerance(relative=CALM)
        if self._continuous:
            return Needs(spells=(tolerance,))
        return Needs(spells=(tolerance,), states=bool(self.longest), last_states=LAST_STRETCH)

    def check(self, subject: Subject) -> None:
        if (rates := subject.rates) and (cause := rates.forcing):
            advice = "use `passage` for the time until it comes near a state"
            advice += "" if rates.noisy else ", or `period` for a cycle"
            raise SettingError(
                "type", f"a run with {cause} can look still at its outputs without being at rest; {advice}"
            )

        if self.longest and rates and rates.lags:
            raise SettingError("longest", "with a lag, one state does not tell a cycle from another; use `period`")

    def memory(self, generations: int, patches: int) -> float:
        return (40 + 48 * (self.longest or 0)) * patches

    def observer(self, watched: Watched) -> Observer:
        (tolerance,) = self.needs().spells
        if not self.longest:
            return Rest(tolerance, watched)
        return (RestOrOrbit if self._continuous else RestOrCycle)(tolerance, watched, self.longest)
