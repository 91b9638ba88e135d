"""Quasi-local competition in continuous time: dX/dt = r X (1 − a X̃) + d (mean of the neighbours − X).

The state is looked at after each unit of time, which stands in for a generation.
"""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.integrate import DOP853

from metasweep.kernels.lanes import Array
from metasweep.measures.base import Measure, Subject
from metasweep.measures.correction import Correction
from metasweep.measures.probe import ATTRACTS, NEUTRAL, REPELS, Probe
from metasweep.measures.totals import Totals
from metasweep.models.base import Randomness, Run
from metasweep.models.initial import Initial, check_initial, initial_states, is_random
from metasweep.models.stepped import SteppedModel, Steps
from metasweep.settings import Count, NonNegative, Positive
from metasweep.space.geometry import Geometry

# Their cost grows as the cube. A larger lattice is judged by its series alone.
_MOST_EIGENVALUES = 2000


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


def _states(model: LotkaVolterraParameters, initial: Array) -> Iterator[Array]:
    neighbours = model.neighbour_table().T
    padded = np.zeros(model.size + 1)  # a missing neighbour, -1, finds the zero at the end

    def rate(_: float, x: Array) -> Array:
        padded[:-1] = x
        around = padded[neighbours].sum(axis=0)
        growth = model.r * x * (1 - model.a * (x + model.competition * around))
        return growth + model.dispersal * (around / len(neighbours) - x)

    # Left to itself near rest, an explicit method steps to the edge of its stability and jitters there for ever.
    fastest = model.r * max(2, model.competition * len(neighbours)) + 2 * model.dispersal
    # No end time is given, so that a longer run takes the same steps.
    solver = DOP853(rate, 0, initial, np.inf, max_step=3 / fastest, rtol=1e-9, atol=1e-20 / model.a)
    time = 1
    while True:
        if problem := solver.step():
            raise ArithmeticError(problem)
        if solver.t >= time:
            between = solver.dense_output()
            while time <= solver.t:
                yield np.maximum(between(time), 0)
                time += 1


class _Eigenvalues(Probe):
    exact = True

    def __init__(self, model: LotkaVolterraParameters) -> None:
        self._model = model

    def _verdict(self, x: Array) -> int:
        model, table = self._model, self._model.neighbour_table()
        adjacent = np.zeros((model.size, model.size + 1))  # a missing neighbour, -1, goes to the last column
        np.add.at(adjacent, (np.arange(model.size)[:, None], table), 1)
        adjacent, identity = adjacent[:, :-1], np.eye(model.size)
        crowd = model.a * (identity + model.competition * adjacent)
        growth = model.r * (np.diag(1 - crowd @ x) - x[:, None] * crowd)
        rate = np.linalg.eigvals(growth + model.dispersal * (adjacent / table.shape[1] - identity)).real.max()
        return NEUTRAL if abs(rate) < 1e-8 * model.r else REPELS if rate > 0 else ATTRACTS

    def verdicts(self, runs: Array, cycles: Array, generation: int) -> Array:
        return np.array([self._verdict(cycle.mean(axis=0)) for cycle in cycles])

    def recovers(self, runs: Array) -> Array:
        return np.full(len(runs), self._verdict(np.zeros(self._model.size)) == REPELS)


class LotkaVolterra(SteppedModel):
    parameters = LotkaVolterraParameters
    continues = True
    corrections = (
        *SteppedModel.corrections,
        Correction(
            version=2,
            columns=Totals.COLUMNS,
            fault="was integrated less exactly in small units",
            affects=lambda stored: stored("a") != 1,
        ),
    )

    def randomness(self, parameters: LotkaVolterraParameters) -> Randomness:
        return Randomness(own=is_random(parameters.initial))

    def subject(self, parameters: LotkaVolterraParameters) -> Subject:
        return Subject(frozenset({"series"}), parameters.duration, parameters.size)

    def seconds(self, parameters: LotkaVolterraParameters, measures: Mapping[str, Measure]) -> float:
        return 2e-3 + parameters.duration * (parameters.r + parameters.dispersal) * (2e-4 + 3e-7 * parameters.size)

    def memory(self, parameters: LotkaVolterraParameters, measures: Mapping[str, Measure]) -> float:
        return 8 * super().memory(parameters, measures) + 600 * parameters.size

    def steps(self, run: Run) -> Steps:
        model = run.parameters
        initial = np.array(initial_states(model.initial, np.array([run.stream], np.uint64), model.size)[0])
        probe = _Eigenvalues(model) if model.size <= _MOST_EIGENVALUES else None
        return Steps(_states(model, initial), model.duration, model.size, initial, probe)
