"""What a model hands to the vector engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metasweep.formulas.equations import Equations, generation_stages
from metasweep.formulas.properties import stays_empty
from metasweep.formulas.scope import Scope
from metasweep.formulas.staging import Stages, Vocabulary
from metasweep.formulas.trees import TIME, Tree
from metasweep.kernels.lanes import Array
from metasweep.kernels.streams import Keys
from metasweep.space.operator import Operator

# The draw and the constant of a growth law's lognormal noise, which is left out when a state is probed.
LOGNORMAL, DEVIATION = "<lognormal>", "<deviation>"


class Noise(NamedTuple):
    keys: Keys
    sd: Array
    autocorrelation: Array
    synchrony: Array


@dataclass(frozen=True)
class Dynamics:
    """A batch of runs. Arrays have one row per run."""

    equations: Equations
    scope: Scope
    streams: Keys
    initial: Array  # (runs, variables, patches)
    constants: Mapping[str, Array]
    habitat: Mapping[str, Array] = field(default_factory=dict)  # (runs or 1, patches)
    noise: Mapping[str, Noise] = field(default_factory=dict)
    operators: Mapping[str, Operator] = field(default_factory=dict)
    moving: frozenset[str] = frozenset()  # the variables that have an operator for their dispersal
    individuals: bool = False  # those operators take the generation too
    lags: Mapping[Tree, int] = field(default_factory=dict)  # by the formula that gives each
    keys: Mapping[str, Keys] = field(default_factory=dict)  # of the draws that are not from `streams`
    quadrature: Array | None = None
    # The weights on the offspring that give the abundance at a position. Without it, a place is a patch.
    interpolation: Callable[[float], Array] | None = None

    @classmethod
    def at_rest(
        cls,
        scope: Scope,
        keys: Keys,
        patches: int,
        constants: Mapping[str, Array],
        operators: Mapping[str, Operator] | None = None,
    ) -> "Dynamics":
        """Without equations, for formulas that are computed once."""
        shape = np.broadcast_to(0.0, (len(keys), len(scope.variables), patches))
        return cls(Equations(Vocabulary(scope.variables), ()), scope, keys, shape, constants, operators=operators or {})

    @property
    def patches(self) -> int:
        return int(self.initial.shape[2])

    @property
    def visible(self) -> int:
        """The numbers in a state."""
        return int(self.initial.shape[1]) * self.patches

    @cached_property
    def depths(self) -> list[int]:
        """How many generations of each variable's past are kept."""
        lags = self.equations.lags
        return [max((self.lags[own] for own in lags.get(name, ())), default=0) for name in self.equations.variables]

    @property
    def dimension(self) -> int:
        """With the past."""
        return self.visible + sum(self.depths) * self.patches

    def with_past(self, cycles: Array) -> Array:
        """Each state of a cycle, (runs, period, visible), followed by the past that it has there."""
        if self.dimension == self.visible:
            return cycles
        variables = zip(np.split(cycles, len(self.depths), axis=2), self.depths, strict=True)
        past = [np.roll(own, ago + 1, axis=1) for own, depth in variables for ago in range(depth)]
        return np.concatenate([cycles, *past], axis=2)

    def stages(self, slopes: bool) -> Stages:
        return generation_stages(self.equations, self.moving, self.patches == 1, slopes)

    @cached_property
    def draws(self) -> bool:
        kinds = (own[-1].value for own in self.equations.parts if isinstance(own, tuple) and own[0] == "draw")
        return self.individuals or any(name != LOGNORMAL for _, name in kinds)

    @cached_property
    def by_chance(self) -> bool:
        return self.draws or any(own.sd.any() for name, own in self.noise.items() if name in self.equations.parts)

    @property
    def timed(self) -> bool:
        return TIME in self.equations.parts

    @property
    def foreseeable(self) -> bool:
        """Whether a state says all about what follows."""
        return not (self.by_chance or self.timed)

    @property
    def death_is_final(self) -> bool:
        return self.foreseeable or stays_empty(self.equations)
