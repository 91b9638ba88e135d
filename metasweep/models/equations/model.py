"""Any map, from its equations."""

from collections.abc import Callable, Mapping

from metasweep.engine.dynamics import Dynamics
from metasweep.formulas.properties import derivative_refusals
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Measure, Subject
from metasweep.models.base import Batch, Columns, outside
from metasweep.models.equations.parameters import MapParameters
from metasweep.models.equations.setting_up import Numbers, SetUp
from metasweep.models.equations.typed import NOISE_COST, TypedModel
from metasweep.models.equations.uniform_state import leading_eigenvalues, why_not_uniform
from metasweep.models.maps.model import EngineModel
from metasweep.models.splitting import simulate_apart


class Map(TypedModel, EngineModel):
    parameters = MapParameters

    def _dimension(self, parameters: MapParameters) -> int:
        lags = self.numbers_of(parameters).lags
        past = sum(max(int(lags[own][0]) for own in trees) for trees in parameters.reading.equations.lags.values())
        return (len(parameters.equations) + past) * parameters.space.size

    def subject(self, parameters: MapParameters) -> Subject:
        reading = parameters.reading
        refusals = derivative_refusals(reading.equations)
        size, dimension = parameters.space.size, self._dimension(parameters)
        if needed := why_not_uniform(parameters, dimension):
            refusals = {"linearization": f"this measure needs {needed}; `lyapunov` works on any run"} | refusals
        signals = frozenset({"series", "tangents", "linearization"} - refusals.keys())
        return Subject(
            signals,
            parameters.generations,
            size,
            scope=reading.scope,
            dimension=dimension,
            refusals=refusals,
            outside=outside(reading.equations.parts, self._noisy(parameters)),
        )

    def multiplies(self, parameters: MapParameters) -> float:
        moving = sum(cost for cost, _ in self._kernel_costs(parameters)) * (300 if parameters.individuals else 1)
        keeping = NOISE_COST * len(parameters.noise) + self._dimension(parameters) / (parameters.space.size or 1)
        return self._formula_cost(parameters) + moving + keeping

    def memory(self, parameters: MapParameters, measures: Mapping[str, Measure]) -> float:
        return super().memory(parameters, measures) + self._setting_bytes(parameters)

    def dynamics(self, batch: Batch) -> Dynamics:
        return SetUp(batch, Numbers(batch)).dynamics()

    def linearization(self, batch: Batch) -> Callable[[], Array]:
        return lambda: leading_eigenvalues(self.dynamics(batch), batch.parameters)

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        together = super().simulate
        return simulate_apart(batch, lambda own: Numbers(own).shapes(), lambda own: together(own, measures))
