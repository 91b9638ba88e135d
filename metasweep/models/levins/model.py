"""The Levins model's transient time, and with `patches` one stochastic passage to the equilibrium."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from metasweep.measures.base import Measure
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Place
from metasweep.models.base import Batch, OneByOne, Parameters, Randomness, Run
from metasweep.models.levins.chain import Chain, mean_passage_time
from metasweep.models.levins.closed_form import censored, equilibrium, occupancy, transient_time, two_phase_estimate
from metasweep.settings import Count, NonNegative, Positive, Share


class LevinsParameters(Parameters):
    colonization: NonNegative
    extinction: Positive
    initial: Share = Field(default=1.0, description="The share of patches occupied at first")
    tolerance: NonNegative = Field(
        default=0.05, description="The distance from the equilibrium that ends the transient"
    )
    patches: Count | None = Field(default=None, le=100_000, description="Makes the model stochastic")

    def chain(self) -> Chain:
        assert self.patches is not None
        return Chain(self.colonization, self.extinction, self.patches, int(self.initial * self.patches + 0.5))


class Levins(OneByOne):
    parameters = LevinsParameters
    responses = ("transient_time", "transient_estimate", "passage_time", "passage_time_exact")

    def columns(self, parameters: LevinsParameters) -> dict[str, pa.DataType]:
        columns = {"equilibrium": pa.float64(), "transient_time": pa.float64(), "transient_time_censored": pa.bool_()}
        passage = ["passage_time", "passage_time_exact"] if parameters.patches else []
        return columns | dict.fromkeys(["transient_estimate", *passage], pa.float64())

    def meanings(self, parameters: LevinsParameters) -> dict[str, Meaning]:
        return {
            "equilibrium": Meaning(low=0, high=1, exact=True),
            "transient_time": Meaning(low=0, waiting=True, exact=True),
            "transient_estimate": Meaning(low=0, time=True, exact=True),
            # A run that died out has no passage, rather than one still to come.
            "passage_time": Meaning(low=0, time=True),
            "passage_time_exact": Meaning(low=0, time=True, exact=True),
        }

    def randomness(self, parameters: LevinsParameters) -> Randomness:
        return Randomness(own=parameters.patches is not None)

    def seconds(self, parameters: LevinsParameters, measures: Mapping[str, Measure]) -> float:
        return 2e-5 + 6e-6 * (parameters.patches or 0)

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        levins: LevinsParameters = run.parameters
        case = levins.colonization, levins.extinction, levins.initial, levins.tolerance
        estimate = two_phase_estimate(*case)
        row: dict[str, Any] = {
            "equilibrium": equilibrium(levins.colonization, levins.extinction),
            **censored("transient_time", transient_time(*case)),
            "transient_estimate": estimate if np.isfinite(estimate) else None,
        }
        if levins.patches:
            chain = levins.chain()
            time, occupied = deque(chain.events(run.generator()), maxlen=1)[0]
            row["passage_time_exact"] = mean_passage_time(chain)
            if occupied == chain.goal:
                row["passage_time"] = time
            else:
                row |= {"status": "extinct", "message": "died out before it reached the equilibrium"}
        return row

    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[Place, ...] = ()) -> pa.Table:
        run = next(batch.runs())
        levins = run.parameters
        if levins.patches:
            times, occupied = np.array(list(levins.chain().events(run.generator()))).T
            return pa.table({"time": times, "total": occupied / levins.patches})
        times = np.linspace(0, 2 * (row["transient_time"] or 1 / levins.extinction), 201)
        return pa.table(
            {"time": times, "total": occupancy(levins.colonization, levins.extinction, levins.initial, times)}
        )
