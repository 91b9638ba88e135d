"""Random landscapes in a square."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from metasweep.kernels import portable, streams
from metasweep.settings import Count, Positive, SettingError, Settings
from metasweep.space.base import MOST_PATCHES
from metasweep.space.landscapes.landscape import Floats, Landscape


class RandomLandscape(Settings):
    generator: Literal["scattered", "clustered"]
    patches: Annotated[Count, Field(le=MOST_PATCHES)]
    side: Positive = Field(default=1.0, description="The side of the square")
    areas: tuple[Positive, Positive] = Field(default=(1.0, 1.0), description="Areas are uniform between these")
    total_area: Positive | None = Field(default=None, description="Scale the areas to this sum")
    clusters: Annotated[Count, Field(le=MOST_PATCHES)] = 3
    spread: Positive = Field(default=0.1, le=0.5, description="A cluster's radius, as a share of the side")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.areas[0] > self.areas[1]:
            raise SettingError("areas", "takes [low, high], with the lower bound first")
        return self

    def draw(self, random: np.random.Generator) -> Landscape:
        areas = random.uniform(*self.areas, self.patches)
        if self.total_area:
            areas *= self.total_area / areas.sum()
        if self.generator == "scattered":
            return Landscape(areas, self.side * random.random((self.patches, 2)))
        centres = random.uniform(self.spread, 1 - self.spread, (self.clusters, 2))
        radius, angle = self.spread * np.sqrt(random.random(self.patches)), random.uniform(0, 2 * np.pi, self.patches)
        offsets = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        return Landscape(areas, self.side * (centres[np.arange(self.patches) % self.clusters] + offsets))

    def draw_portably(self, replicate_stream: int) -> Landscape:
        """From the same distribution, with the same bits on every CPU and with every version of NumPy."""

        def uniform(purpose: str, count: int) -> Floats:
            return streams.uniform(streams.branch(replicate_stream, f"landscape {purpose}"), count)[0]

        areas = self.areas[0] + (self.areas[1] - self.areas[0]) * uniform("areas", self.patches)
        if self.total_area:
            areas *= self.total_area / math.fsum(areas)
        places = uniform("places", 2 * self.patches).reshape(-1, 2)
        if self.generator == "scattered":
            return Landscape(areas, self.side * places)
        centres = self.spread + (1 - 2 * self.spread) * uniform("clusters", 2 * self.clusters).reshape(-1, 2)
        offsets = self.spread * np.sqrt(places[:, :1]) * portable.cos_turns(places[:, 1:] - np.array([0, 0.25]))
        return Landscape(areas, self.side * (centres[np.arange(self.patches) % self.clusters] + offsets))
