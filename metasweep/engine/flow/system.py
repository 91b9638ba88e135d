"""What a model in continuous time hands to the engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from metasweep.engine.dynamics import Dynamics
from metasweep.formulas.equations import Equations
from metasweep.formulas.properties import stays_empty
from metasweep.formulas.rates import Rates, smooth
from metasweep.formulas.sheet import Depends, Sheet
from metasweep.formulas.trees import Tree
from metasweep.formulas.white_noise import noise_alone
from metasweep.kernels.lanes import Array
from metasweep.kernels.streams import Keys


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


class Forcing(NamedTuple):
    """A source of noise."""

    keys: Keys
    sd: Array
    synchrony: Array
    correlation_time: Array | None


class Schedule(NamedTuple):
    first: Array
    every: Array


@dataclass(frozen=True)
class Flow:
    """A batch of runs. Arrays have one row per run."""

    rates: Rates
    setting: Dynamics  # the starts, constants, habitat and operators, with the plain rates as its equations
    interval: float
    outputs: int  # up to the run's end, which only measures may know of
    tolerance: float
    step: float | None = None
    stiff: bool = False
    lags: Mapping[Tree, Array] = field(default_factory=dict)  # by the formula that gives each
    noise: Mapping[str, Forcing] = field(default_factory=dict)
    pulses: tuple[Schedule, ...] = ()
    zeros: frozenset[str] = frozenset()  # the constants in its white noise that are 0, and the sources that are off

    @property
    def runs(self) -> int:
        return len(self.setting.streams)

    @property
    def longest_lags(self) -> Array:
        return np.asarray(np.max([np.zeros(self.runs), *self.lags.values()], axis=0))

    @property
    def maps(self) -> list[Equations]:
        """The rates, and then what each pulse does, as they were written."""
        written = self.rates.written
        return [written, *(Equations(written.vocabulary, trees) for trees in self.rates.pulses)]

    @cached_property
    def without_noise(self) -> Dynamics:
        return replace(self.setting, equations=self.setting.equations.with_values(dict.fromkeys(self.noise, 0.0)))

    @property
    def death_is_final(self) -> bool:
        return self.rates.autonomous or all(map(stays_empty, self.maps))

    @property
    def why_no_exponents(self) -> str | None:
        return why_no_exponents(self.rates, self.stiff)
