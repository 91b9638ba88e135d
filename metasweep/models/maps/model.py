"""What the models on the vector engine share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from metasweep.engine.dynamics import Dynamics
from metasweep.engine.following import Source, needs_of
from metasweep.engine.system import System
from metasweep.engine.trajectories import Trajectories
from metasweep.kernels.lanes import Array
from metasweep.kernels.target import LANES
from metasweep.measures.base import Measure, Needs
from metasweep.models.base import Batch
from metasweep.models.series import SeriesModel

# Rough costs for planning, in seconds per lane: a patch's growth, a multiply-add, a generation's bookkeeping.
GROWTH_SECONDS, MULTIPLY_SECONDS, GENERATION_SECONDS = 1.3e-9, 0.04e-9, 1e-9
_RUN_SECONDS = 1e-6


class EngineModel(SeriesModel):
    compiled = True
    continues = True

    @abstractmethod
    def dynamics(self, batch: Batch) -> Dynamics: ...

    @abstractmethod
    def multiplies(self, parameters: Any) -> float:
        """Multiply-adds per patch and generation, outside growth."""

    def lanes(self) -> int:
        return LANES

    def _generation_seconds(self, parameters: Any, tangents: int) -> float:
        subject = self.subject(parameters)
        patches = subject.patches or 1
        multiplies = patches * self.multiplies(parameters) * (1 + tangents)
        multiplies += 6 * tangents * tangents * (subject.dimension or patches)
        return patches * GROWTH_SECONDS + MULTIPLY_SECONDS * multiplies + GENERATION_SECONDS

    def seconds(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        return _RUN_SECONDS + parameters.generations * self._generation_seconds(parameters, needs_of(measures).vectors)

    def memory(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        subject = self.subject(parameters)
        rows = subject.dimension or subject.patches or 1
        return super().memory(parameters, measures) + 8 * rows * (16 + 2 * needs_of(measures).vectors)

    def source(self, batch: Batch, needs: Needs) -> Source:
        seconds = self._generation_seconds(batch.parameters, needs.vectors)
        return Trajectories(self.dynamics(batch), needs, seconds)


class MapModel(EngineModel):
    """One variable, n: a growth law, and then dispersal."""

    @abstractmethod
    def system(self, batch: Batch) -> System: ...

    def dynamics(self, batch: Batch) -> Dynamics:
        scope = self.scope(batch.parameters)
        dynamics = self.system(batch).dynamics(scope, batch.streams)
        named = {name: batch.column(name) for name in scope.constants - {"patches", *dynamics.constants}}
        return replace(
            dynamics, constants={**dynamics.constants, **named, "patches": np.full(len(batch), float(dynamics.patches))}
        )


def growth_constants(batch: Batch) -> Array:
    names = batch.parameters.formula.constants
    return np.column_stack([np.empty((len(batch), 0)), *map(batch.column, names)])
