"""Models whose series plain Python produces, one run at a time."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from metasweep.engine.following import Source, needs_of
from metasweep.engine.stepped import Stepped
from metasweep.engine.stepped import Steps as Steps
from metasweep.engine.watching import watch
from metasweep.measures.base import Measure, Needs, Subject, Watched
from metasweep.models.base import Batch, OneByOne, Run
from metasweep.models.series import SeriesModel


class SteppedModel(OneByOne, SeriesModel):
    @abstractmethod
    def steps(self, run: Run) -> Steps: ...

    def source(self, batch: Batch, needs: Needs) -> Source:
        return Stepped(self.steps(next(batch.runs())), needs)

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        steps = self.steps(run)
        for measure in measures.values():
            measure.check(Subject(generations=steps.generations, patches=steps.patches))
        columns = watch(Stepped(steps, needs_of(measures)), Watched(1, steps.generations, steps.patches), measures)
        return {
            name: values[0].as_py() if isinstance(values, pa.Array) else values[0] for name, values in columns.items()
        }
