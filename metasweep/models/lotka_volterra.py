"""Quasi-local competition in continuous time: dX/dt = r X (1 − a X̃) + d (mean of the neighbours − X).

The state is looked at after each unit of time, which stands in for a generation.
"""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from metasweep.engine.dynamics import Dynamics
from metasweep.engine.flow.system import Flow
from metasweep.formulas.equations import Equations
from metasweep.formulas.rates import Rates
from metasweep.formulas.scope import NEIGHBOURS, PLACES, Scope
from metasweep.formulas.staging import Vocabulary
from metasweep.measures.base import Subject
from metasweep.measures.correction import Correction
from metasweep.measures.totals import Totals
from metasweep.models.base import Batch, Randomness
from metasweep.models.flows import FlowModel
from metasweep.models.initial import Initial, check_initial, initial_states, is_random
from metasweep.settings import Count, NonNegative, Positive
from metasweep.space.geometry import Geometry
from metasweep.space.neighbours import neighbour_sum

_EQUATION = "r * n * (1 - a * (n + competition * neighbours(n))) + dispersal * (neighbours(n) * each - n)"
_SCOPE = Scope(("n",), frozenset({"r", "a", "competition", "dispersal", "each"}), has_neighbours=True)
_RATES = Rates(Equations(Vocabulary(("n",), fields=tuple(PLACES.values())), (_SCOPE.resolve(_EQUATION, "n"),)))
_TOLERANCE = 1e-9
# These measures gave whole numbers of generations before any could give real times.
_IN_GENERATIONS = "attractor", "period", "variance-ratio", "spectrum", "samples"


class LotkaVolterraParameters(Geometry):
    horizon: ClassVar[frozenset[str]] = frozenset({"duration"})

    r: Positive
    a: Positive = 1.0
    dispersal: NonNegative = Field(default=0.0, description="The rate at which individuals leave a patch")
    initial: Initial
    duration: Count

    @model_validator(mode="after")
    def _fits(self) -> Self:
        check_initial(self.initial, *self.shape)
        return self


class LotkaVolterra(FlowModel):
    parameters = LotkaVolterraParameters
    corrections = (
        *FlowModel.corrections,
        Correction(version=2, columns=Totals.COLUMNS, fault="came from another solver, whose last digits differ"),
    )

    def in_continuous_time(self, measure_type: str) -> bool:
        return measure_type not in _IN_GENERATIONS

    def randomness(self, parameters: LotkaVolterraParameters) -> Randomness:
        return Randomness(own=is_random(parameters.initial))

    def subject(self, parameters: LotkaVolterraParameters) -> Subject:
        size = parameters.size
        return Subject(
            frozenset({"series", "tangents"}),
            parameters.duration,
            size,
            dimension=size,
            rates=_RATES,
            outside=frozenset(),
        )

    def multiplies(self, parameters: LotkaVolterraParameters) -> float:
        return 8 + 2 * parameters.neighbour_count

    def steps(self, parameters: LotkaVolterraParameters) -> float:
        return 20 + parameters.duration * (parameters.r + parameters.dispersal) / 2

    def flow(self, batch: Batch) -> Flow:
        model, runs, scope = batch.parameters, len(batch), self.scope(batch.parameters)
        constants = {name: batch.column(name) for name in scope.constants - {"patches"}}
        constants |= {"patches": np.full(runs, float(model.size)), "each": np.full(runs, 1 / model.neighbour_count)}
        setting = Dynamics(
            _RATES.plain(_RATES.written.following),
            scope,
            batch.streams,
            initial=initial_states(model.initial, batch.streams, model.size)[:, None],
            constants=constants,
            operators={NEIGHBOURS: neighbour_sum(model, runs)},
        )
        return Flow(_RATES, setting, interval=1.0, outputs=model.duration, tolerance=_TOLERANCE)
