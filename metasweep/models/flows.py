"""What the models in continuous time share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from metasweep.engine.flow.outputs import Outputs
from metasweep.engine.flow.system import Flow
from metasweep.engine.following import Source, needs_of
from metasweep.kernels.target import LANES
from metasweep.measures.base import Measure, Needs
from metasweep.models.base import Batch
from metasweep.models.series import SeriesModel

# Rough costs for planning, in seconds per lane: a multiply-add, a step's bookkeeping, and an output's.
_MULTIPLY_SECONDS, _STEP_SECONDS, _OUTPUT_SECONDS, _RUN_SECONDS = 0.1e-9, 40e-9, 2e-9, 5e-6
_STAGES, _ROWS_KEPT = 16, 70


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
        flow = self.flow(batch)
        # Of the measures that ask for them, only one that can do without has got this far.
        needs = replace(needs, tangents=0) if needs.tangents and flow.why_no_exponents else needs
        return Outputs(flow, needs, self._step_seconds(batch.parameters, needs))
