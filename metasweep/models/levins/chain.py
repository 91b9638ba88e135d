"""The stochastic Levins model: a birth–death chain on the number of occupied patches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from metasweep.models.levins.closed_form import equilibrium


@dataclass(frozen=True)
class Chain:
    colonization: float
    extinction: float
    patches: int
    start: int

    @property
    def goal(self) -> int:
        """The first count at or past the deterministic equilibrium, coming from `start`."""
        level = round(self.patches * equilibrium(self.colonization, self.extinction), 9)
        return math.floor(level) if self.start >= level else math.ceil(level)

    def rates(self, occupied: int) -> tuple[float, float]:
        return self.colonization * occupied * (self.patches - occupied) / self.patches, self.extinction * occupied

    def events(self, generator: np.random.Generator) -> Iterator[tuple[float, int]]:
        """The time and the count after each event, by Gillespie's method, until the goal or extinction."""
        time, occupied, goal = 0.0, self.start, self.goal
        yield time, occupied
        while occupied not in (0, goal):
            up, down = self.rates(occupied)
            time += generator.standard_exponential() / (up + down)
            occupied += 1 if generator.random() * (up + down) < up else -1
            yield time, occupied


@lru_cache(maxsize=64)
def mean_passage_time(chain: Chain) -> float | None:
    """Exact. From below it is conditional on not dying out first; None if that is certain."""
    total = step = 0.0
    if chain.start >= chain.goal:
        for occupied in range(chain.patches, chain.goal, -1):
            up, down = chain.rates(occupied)
            step = (1 + up * step) / down
            total += step if occupied <= chain.start else 0
        return total
    if chain.start == 0:
        return None
    # Conditioning weights each move by the chance of success from where it leads (Doob's h-transform).
    below, here, increment = 0.0, 1.0, 1.0
    for occupied in range(1, chain.goal):
        up, down = chain.rates(occupied)
        increment *= down / up
        step = (here + down * below * step) / (up * (here + increment))
        below, here = here, here + increment
        total += step if occupied >= chain.start else 0
    return total
