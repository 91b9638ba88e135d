"""Models whose series plain Python produces, one run at a time."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from metasweep.engine.following import Source, needs_of
from metasweep.engine.stepped import Stepped
from metasweep.engine.stepped import Steps as Steps
from metasweep.engine.watching import watch
from metasweep.formulas.scope import Scope
from metasweep.measures.base import Measure, Needs, Subject, Watched
from metasweep.models.base import Batch, OneByOne, Run
from metasweep.models.series import SeriesModel


class SteppedModel(OneByOne, SeriesModel):
    @abstractmethod
    def steps(self, run: Run) -> Steps: ...

    def _source(self, run: Run, steps: Steps, needs: Needs) -> tuple[Source, Scope]:
        patches, given = steps.patches // len(steps.variables), dict(run.parameters)
        scope = self.scope(run.parameters, steps.variables, patches)
        constants = {name: float(given.get(name) or patches * (name == "patches")) for name in scope.constants}
        return Stepped(steps, needs, scope, constants), scope

    def source(self, batch: Batch, needs: Needs) -> Source:
        run = next(batch.runs())
        return self._source(run, self.steps(run), needs)[0]

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        source, scope = self._source(run, steps := self.steps(run), needs_of(measures))
        for measure in measures.values():
            measure.check(Subject(generations=steps.generations, patches=scope.patches, scope=scope))
        columns = watch(source, Watched(1, steps.generations, steps.patches), measures)
        return {
            name: values[0].as_py() if isinstance(values, pa.Array) else values[0] for name, values in columns.items()
        }
