"""What the models in continuous time share."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from metasweep.engine.flow.outputs import Outputs
from metasweep.engine.flow.system import Flow
from metasweep.engine.following import Source, needs_of
from metasweep.formulas.rates import Rates, smooth
from metasweep.formulas.sheet import Depends, Sheet
from metasweep.formulas.white_noise import noise_alone
from metasweep.kernels.target import LANES
from metasweep.measures.base import Measure, Needs
from metasweep.models.base import Batch
from metasweep.models.series import SeriesModel

# Rough costs for planning, in seconds per lane: a multiply-add, a step's bookkeeping, and an output's.
_MULTIPLY_SECONDS, _STEP_SECONDS, _OUTPUT_SECONDS, _RUN_SECONDS = 0.1e-9, 40e-9, 2e-9, 5e-6
_STAGES, _ROWS_KEPT = 16, 70


@lru_cache(maxsize=64)
def why_no_exponents(rates: Rates, stiff: bool) -> str | None:
    noise = noise_alone(rates.written, rates.white)
    if rates.lags:
        return "with a lag the state is a whole stretch of the past, whose tangent vectors are not followed"
    if stiff:
        return "they are followed by the explicit solver alone, and solver is stiff"
    if Depends.STATE in Sheet(noise.vocabulary).depends(("+", *noise.following)):
        return (
            "white noise that is multiplied by the state has equations of its own for them; give it a correlation_time"
        )
    if smooth(rates).jumps_with_state:
        return "a condition on the state can make the rates jump, where they do not hold; use min, max or tanh instead"
    return None


class FlowModel(SeriesModel):
    compiled = True
    continues = True

    @abstractmethod
    def flow(self, batch: Batch) -> Flow: ...

    @abstractmethod
    def multiplies(self, parameters: Any) -> float:
        """Multiply-adds per patch, for one computation of the rates."""

    @abstractmethod
    def steps(self, parameters: Any) -> float:
        """A guess at how many a run takes."""

    def lanes(self) -> int:
        return LANES

    def _step_seconds(self, parameters: Any, needs: Needs) -> float:
        subject = self.subject(parameters)
        multiplies = (subject.patches or 1) * self.multiplies(parameters) + 15 * (subject.dimension or 1)
        passes = 1 + 2 * needs.vectors + len(needs.located) / 2
        return (_STAGES * multiplies * _MULTIPLY_SECONDS + _STEP_SECONDS) * passes

    def seconds(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        subject = self.subject(parameters)
        outputs = (subject.generations or 0) * (subject.dimension or 1) * _OUTPUT_SECONDS
        return _RUN_SECONDS + outputs + self.steps(parameters) * self._step_seconds(parameters, needs_of(measures))

    def memory(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        rows = self.subject(parameters).dimension or 1
        return super().memory(parameters, measures) + 8 * rows * (_ROWS_KEPT + 14 * needs_of(measures).vectors)

    def source(self, batch: Batch, needs: Needs) -> Source:
        return Outputs(self.flow(batch), needs, self._step_seconds(batch.parameters, needs))
