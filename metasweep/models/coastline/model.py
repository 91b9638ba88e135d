"""The coastline of Hastings and Higgins (1994): N′(x) = ∫ l(y) exp(−D (y − x)²) / √(π/D) dy over [0, 1].

The state is N at the quadrature's nodes. Elsewhere N follows from the same sum (Nyström's interpolation).
"""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from metasweep.engine.system import System
from metasweep.formulas.properties import derivative_refusals
from metasweep.measures.base import Measure, Subject
from metasweep.models.base import Batch, Randomness, outside
from metasweep.models.coastline.quadrature import nodes_and_weights
from metasweep.models.coastline.settlement import settlement, settling
from metasweep.models.initial import check_initial, initial_states, is_random
from metasweep.models.maps.growth import GrowthParameters
from metasweep.models.maps.model import MapModel, growth_constants
from metasweep.settings import Count, Positive, SettingError

# The widest gap between nodes may be this many standard deviations of the kernel. Simpson's rule errs as a
# trapezoid rule on every other node does, so it needs half of Gauss's.
_WIDEST_GAP = {"gauss": 0.64, "simpson": 0.32}


class CoastlineParameters(GrowthParameters):
    D: Positive = Field(description="The larger, the shorter the dispersal: its variance is 1 / 2D")
    quadrature: Literal["gauss", "simpson"] = "gauss"
    nodes: Count = 101

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.quadrature == "simpson" and (self.nodes % 2 == 0 or self.nodes == 1):
            advice = f"such as {max(self.nodes + 1, 3)}"
            raise SettingError("nodes", f"Simpson's rule needs an odd number of nodes, {advice}")
        check_initial(self.initial, 1, self.nodes)
        return self

    def warnings(self) -> list[str]:
        widest_gap = _WIDEST_GAP[self.quadrature] / math.sqrt(2) / math.sqrt(self.D)
        enough = math.ceil(math.pi / 2 / widest_gap if self.quadrature == "gauss" else 1 / widest_gap + 1) | 1
        if self.nodes >= enough:
            return []
        return [f"{self.nodes} {self.quadrature} nodes are too few for D = {self.D:g}; use at least {enough}"]


class Coastline(MapModel):
    parameters = CoastlineParameters

    def randomness(self, parameters: CoastlineParameters) -> Randomness:
        return Randomness(own=is_random(parameters.initial))

    def subject(self, parameters: CoastlineParameters) -> Subject:
        refusals = derivative_refusals(parameters.equations)
        signals = frozenset({"series", "tangents"}).difference(refusals)
        return Subject(
            signals,
            parameters.generations,
            parameters.nodes,
            continuous_space=True,
            refusals=refusals,
            outside=outside(parameters.equations.parts),
        )

    def multiplies(self, parameters: CoastlineParameters) -> float:
        return parameters.nodes * min(1, 14 / math.sqrt(parameters.D)) + 8

    def memory(self, parameters: CoastlineParameters, measures: Mapping[str, Measure]) -> float:
        return super().memory(parameters, measures) + 24 * parameters.nodes * self.multiplies(parameters)

    def system(self, batch: Batch) -> System:
        coast: CoastlineParameters = batch.parameters
        nodes, weights = nodes_and_weights(coast.quadrature, coast.nodes)
        d = batch.column("D")
        return System(
            coast.formula,
            growth_constants(batch),
            initial_states(coast.initial, batch.streams, coast.nodes),
            settlement(d, nodes, weights),
            quadrature=weights,
            interpolation=lambda x: settling(d, nodes - x, weights),
        )
