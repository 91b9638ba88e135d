"""The coupled map lattice of Labra et al. (2003) and Doebeli and Killingback (2003).

Each generation, a patch's offspring follow the growth law, are multiplied by noise, and disperse.
`models/twin.py` is the same model in plain NumPy.
"""

import math
from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from metasweep.engine.system import System
from metasweep.formulas.properties import derivative_refusals
from metasweep.formulas.trees import TIME, leaves
from metasweep.kernels import streams
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Subject
from metasweep.measures.correction import Correction
from metasweep.measures.totals import Totals
from metasweep.models.base import Batch, Randomness, outside
from metasweep.models.initial import check_initial, initial_states, is_random
from metasweep.models.lattice.uniform_state import eigenvalue_moduli
from metasweep.models.maps.growth import GrowthParameters
from metasweep.models.maps.model import MapModel, growth_constants
from metasweep.settings import NonNegative, Positive, SettingError, Share, Whole
from metasweep.space.geometry import Geometry
from metasweep.space.laplace import laplace_dispersal
from metasweep.space.neighbours import neighbour_crowding, neighbour_dispersal
from metasweep.space.normal import TAIL, normal_dispersal
from metasweep.space.operator import Operator


class LatticeParameters(Geometry, GrowthParameters):
    kernel: Literal["normal", "laplace", "neighbours"]
    sigma: Positive | None = Field(default=None, le=1e9, description="The width of the normal or Laplace kernel")
    normalize: bool = Field(default=False, description="Scale the kernel's weights to sum to 1")
    dispersal: Share | None = Field(default=None, description="d, the share of offspring that move to a neighbour")
    noise: NonNegative = Field(default=0.0, description="The variance of the logarithm of the environmental factor")
    noise_seed: Whole | None = Field(default=None, description="Runs with the same noise_seed share their noise")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = "dispersal" if self.kernel == "neighbours" else "sigma"
        if getattr(self, needed) is None:
            raise SettingError("kernel", f"the {self.kernel} kernel needs the parameter '{needed}'")
        check_initial(self.initial, *self.shape)
        return self

    def unused(self) -> set[str]:
        return super().unused() | ({"sigma", "normalize"} if self.kernel == "neighbours" else {"dispersal"})

    def warnings(self) -> list[str]:
        if self.competition and "crowding" not in self.formula.names:
            return ["competition has no effect, because the growth formula does not use crowding"]
        return []


class Lattice(MapModel):
    parameters = LatticeParameters
    corrections = (
        *MapModel.corrections,
        Correction(
            version=2,
            columns=Totals.COLUMNS,
            fault="took a fixed constant named size for the number of patches, which every other result follows",
            concerns=lambda spec: "size" in spec["parameters"],
        ),
    )

    def randomness(self, parameters: LatticeParameters) -> Randomness:
        if parameters.noise and parameters.noise_seed is not None:
            return Randomness(own=is_random(parameters.initial), shared_by="noise_seed", shared="noise path")
        return Randomness(own=is_random(parameters.initial) or parameters.noise > 0)

    def subject(self, parameters: LatticeParameters) -> Subject:
        uniform = parameters.boundary == "periodic" and TIME not in leaves(parameters.formula.tree)
        signals = frozenset({"series", "tangents"} | ({"linearization"} if uniform else set()))
        refusals = derivative_refusals(parameters.equations)
        beside = outside(parameters.equations.parts, noisy=parameters.noise > 0)
        return Subject(
            signals.difference(refusals), parameters.generations, parameters.size, refusals=refusals, outside=beside
        )

    def multiplies(self, parameters: LatticeParameters) -> float:
        if parameters.kernel == "normal":
            reach = math.sqrt(4 * TAIL * (parameters.sigma or 0))
            dispersal = sum(4 + min(reach, 0.6 * line[0]) for line in parameters.lines())
        else:
            dispersal = 7 * len(parameters.lines())
        return dispersal + (60 if parameters.noise else 0)

    def system(self, batch: Batch) -> System:
        lattice: LatticeParameters = batch.parameters
        dispersal: Operator | None
        if lattice.kernel == "neighbours":
            share = batch.column("dispersal")
            dispersal = neighbour_dispersal(lattice, share) if share.any() else None
        else:
            kernel = normal_dispersal if lattice.kernel == "normal" else laplace_dispersal
            dispersal = kernel(lattice, batch.column("sigma"), lattice.normalize)
        competition, variance = batch.column("competition"), batch.column("noise")
        return System(
            lattice.formula,
            growth_constants(batch),
            initial_states(lattice.initial, batch.streams, lattice.size),
            dispersal,
            competition=neighbour_crowding(lattice, competition) if competition.any() else None,
            noise=(noise_keys(batch), variance) if variance.any() else None,
        )

    def linearization(self, batch: Batch) -> Callable[[], Array]:
        return lambda: eigenvalue_moduli(self.system(batch), batch.parameters.shape)


def noise_keys(batch: Batch) -> streams.Keys:
    pinned = batch.parameters.noise_seed
    return streams.branch(batch.streams if pinned is None else np.full(len(batch), pinned), "noise")
