"""What the models that are typed as equations share: their checks, their chance and their costs."""

from typing import ClassVar

import numpy as np

from metasweep.models.base import Batch, Model, Randomness
from metasweep.models.equations.forms import UniformStart
from metasweep.models.equations.parameters import EquationParameters
from metasweep.models.equations.setting_up import Numbers
from metasweep.models.splitting import BadRuns
from metasweep.settings import SettingError

# Rough costs for planning, in multiply-adds.
_COSTS = {"draw": 1500, "pow": 40, "exp": 20, "log": 20, "sin": 50, "cos": 50, "tanh": 50, "/": 6}
NOISE_COST = 100


def one_run(parameters: EquationParameters) -> Batch:
    return Batch(parameters, {}, np.zeros(1, np.uint64), np.zeros(1, np.uint64))


class TypedModel(Model):
    signed = True
    numbers: ClassVar[type[Numbers]] = Numbers

    def numbers_of(self, parameters: EquationParameters) -> Numbers:
        return self.numbers(one_run(parameters))

    def check(self, parameters: EquationParameters) -> None:
        try:
            self.numbers_of(parameters).check()
        except BadRuns as error:
            raise SettingError(error.key[:2] if error.key[-1] in ("low", "high") else error.key, str(error)) from None

    def _noisy(self, parameters: EquationParameters) -> bool:
        deviations = (parameters.reading.numbers["noise", name, "sd"] for name in parameters.noise)
        return any(self.numbers_of(parameters).value(own)[0] for own in deviations)

    def randomness(self, parameters: EquationParameters) -> Randomness:
        reading = parameters.reading
        patterns = [own for own in (reading.habitat | reading.starts).values() if isinstance(own, UniformStart)]
        own = any(own.uniform[0] != own.uniform[1] or own.empty for own in patterns)
        own |= any(isinstance(part, tuple) and part[0] == "draw" for part in reading.parts + reading.observed_parts)
        noisy = self._noisy(parameters)
        if parameters.space.drawn:
            what = "network" if parameters.network is not None else "landscape"
            return Randomness(own=own or noisy, shared_by="replicate", shared=what)
        if noisy and parameters.noise_seed is not None:
            return Randomness(own=own, shared_by="noise_seed", shared="noise path")
        return Randomness(own=own or noisy)

    def _kernel_costs(self, parameters: EquationParameters) -> list[tuple[float, float]]:
        reading, numbers, costs = parameters.reading, self.numbers_of(parameters), []
        for name, kernel in reading.kernels.items():
            sigma = float(numbers.at("sigma", name)[0]) if kernel in ("normal", "laplace") else None
            costs.append(parameters.space.cost(kernel if isinstance(kernel, str) else "formula", sigma))
        return costs + [parameters.space.cost("neighbours")] * (
            parameters.uses_neighbours and reading.scope.has_neighbours
        )

    def _formula_cost(self, parameters: EquationParameters) -> float:
        return sum(_COSTS.get(own[0], 1) for own in parameters.reading.equations.parts if isinstance(own, tuple))

    def _setting_bytes(self, parameters: EquationParameters) -> float:
        blocks = len(parameters.habitat) + len(parameters.noise) + len(parameters.equations) ** 2 / 4
        return 8 * (blocks * parameters.space.size + sum(own for _, own in self._kernel_costs(parameters)))
