"""Any map, from its equations."""

from collections.abc import Callable, Mapping

import numpy as np

from metasweep.engine.dynamics import Dynamics
from metasweep.formulas.properties import derivative_refusals
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Measure, Subject
from metasweep.models.base import Batch, Columns, Randomness
from metasweep.models.equations.forms import UniformStart
from metasweep.models.equations.parameters import MapParameters
from metasweep.models.equations.setting_up import Numbers, SetUp
from metasweep.models.equations.uniform_state import leading_moduli, why_not_uniform
from metasweep.models.maps.model import EngineModel
from metasweep.models.splitting import BadRuns, simulate_apart
from metasweep.settings import SettingError

# Rough costs for planning, in multiply-adds.
_COSTS = {"draw": 1500, "pow": 40, "exp": 20, "log": 20, "sin": 50, "cos": 50, "tanh": 50, "/": 6}
_NOISE = 100


def _one_run(parameters: MapParameters) -> Batch:
    return Batch(parameters, {}, np.zeros(1, np.uint64), np.zeros(1, np.uint64))


class Map(EngineModel):
    parameters = MapParameters
    signed = True

    def check(self, parameters: MapParameters) -> None:
        try:
            Numbers(_one_run(parameters)).check()
        except BadRuns as error:
            raise SettingError(error.key[:2] if error.key[-1] in ("low", "high") else error.key, str(error)) from None

    def randomness(self, parameters: MapParameters) -> Randomness:
        reading = parameters.reading
        patterns = [own for own in (reading.habitat | reading.starts).values() if isinstance(own, UniformStart)]
        own = any(own.uniform[0] != own.uniform[1] or own.empty for own in patterns)
        own |= any(isinstance(part, tuple) and part[0] == "draw" for part in reading.parts + reading.observed_parts)
        numbers = Numbers(_one_run(parameters))
        noisy = any(numbers.value(reading.numbers["noise", name, "sd"])[0] for name in parameters.noise)
        if parameters.space.drawn:
            what = "network" if parameters.network is not None else "landscape"
            return Randomness(own=own or noisy, shared_by="replicate", shared=what)
        if noisy and parameters.noise_seed is not None:
            return Randomness(own=own, shared_by="noise_seed", shared="noise path")
        return Randomness(own=own or noisy)

    def _dimension(self, parameters: MapParameters) -> int:
        lags = Numbers(_one_run(parameters)).lags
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
            signals, parameters.generations, size, scope=reading.scope, dimension=dimension, refusals=refusals
        )

    def _kernel_costs(self, parameters: MapParameters) -> list[tuple[float, float]]:
        reading, numbers, costs = parameters.reading, Numbers(_one_run(parameters)), []
        for name, kernel in reading.kernels.items():
            sigma = float(numbers.at("sigma", name)[0]) if kernel in ("normal", "laplace") else None
            costs.append(parameters.space.cost(kernel if isinstance(kernel, str) else "formula", sigma))
        return costs + [parameters.space.cost("neighbours")] * (
            parameters.uses_neighbours and reading.scope.has_neighbours
        )

    def multiplies(self, parameters: MapParameters) -> float:
        steps = sum(_COSTS.get(own[0], 1) for own in parameters.reading.equations.parts if isinstance(own, tuple))
        moving = sum(cost for cost, _ in self._kernel_costs(parameters)) * (300 if parameters.individuals else 1)
        return (
            steps + moving + _NOISE * len(parameters.noise) + self._dimension(parameters) / (parameters.space.size or 1)
        )

    def memory(self, parameters: MapParameters, measures: Mapping[str, Measure]) -> float:
        blocks = len(parameters.habitat) + len(parameters.noise) + len(parameters.equations) ** 2 / 4
        floats = blocks * parameters.space.size + sum(own for _, own in self._kernel_costs(parameters))
        return super().memory(parameters, measures) + 8 * floats

    def dynamics(self, batch: Batch) -> Dynamics:
        return SetUp(batch).dynamics()

    def linearization(self, batch: Batch) -> Callable[[], Array]:
        return lambda: leading_moduli(self.dynamics(batch), batch.parameters)

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        together = super().simulate
        return simulate_apart(batch, lambda own: Numbers(own).shapes(), lambda own: together(own, measures))
