"""The parameters of a model in continuous time."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from metasweep.models.equations.forms import Each, Written
from metasweep.models.equations.parameters import EquationParameters
from metasweep.models.ode.reading import OdeReading
from metasweep.settings import Positive, SettingError, Settings

FINEST, USUAL_TOLERANCE, COARSEST = 1e-14, 1e-8, 1e-2
MOST_OUTPUTS, MOST_STEPS = 10**10, 10**11
_SOLVING = frozenset({"duration", "interval", "tolerance", "solver", "step"})
_FEW_STEPS = 100


class ContinuousNoise(Settings):
    sd: Written = Field(description="The factor on dW; or with a correlation_time, the standard deviation")
    correlation_time: Written | None = Field(default=None, description="Of an Ornstein–Uhlenbeck process")
    synchrony: Written = Field(default=0.0, description="The correlation between any two patches")


class Pulse(Settings):
    every: Written
    set: dict[str, Written] = Field(min_length=1, description="What these variables become")
    first: Written | None = Field(default=None, description="The time of the first pulse; by default, `every`")


Pulses = Annotated[
    Annotated[Pulse, Tag("<one>")] | Annotated[list[Pulse], Field(max_length=50), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]


class OdeParameters(EquationParameters):
    horizon: ClassVar[frozenset[str]] = frozenset({"duration"})
    alike: ClassVar[frozenset[str]] = _SOLVING

    equations: dict[str, Written] = Field(description="Each variable's rate of change")
    duration: Positive
    interval: Positive = Field(default=1.0, description="The time between the states that measures and replay see")
    tolerance: Positive = Field(default=USUAL_TOLERANCE, description="Of a step, relative to each variable's own size")
    solver: Literal["explicit", "stiff"] = "explicit"
    step: Positive | None = Field(default=None, description="A fixed step, for noise and lags")
    pulses: Pulses | None = Field(default=None, description="Jumps at regular times, such as a harvest")
    noise: dict[str, ContinuousNoise] = Field(default={}, description="Sources of noise, by their names")
    dispersal: Each | None = Field(default=None, description="The rate of leaving; for all, or by variable")

    @classmethod
    def _in_use(cls, name: str, given: dict[str, Any], used: set[str]) -> bool:
        if name == "step":
            return isinstance(given.get("noise"), dict) or "lag(" in used
        return name in ("interval", "tolerance") or super()._in_use(name, given, used)

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if self.tolerance < FINEST:
            cause = f"cannot be met, as floats have 16 digits and a step needs some to spare; give {FINEST:g} or more"
            raise SettingError("tolerance", f"{self.tolerance:g} {cause}")
        if self.tolerance > COARSEST:
            cause = f"is an error relative to each variable, which no step can estimate above {COARSEST:g}"
            raise SettingError("tolerance", f"{self.tolerance:g} is too large: it {cause}")
        if (count := self.duration / self.interval) > MOST_OUTPUTS:
            raise SettingError("duration", f"is {count:.3g} intervals, and the limit is {MOST_OUTPUTS:.0e}")
        if not math.isclose(count, self.outputs, rel_tol=1e-13):
            advice = f"such as interval: {self.duration / max(math.ceil(count), 100 * (count < 1)):.15g}"
            cause = f"must be a whole number of intervals of {self.interval:g}; change it, or give one that fits"
            raise SettingError("duration", f"{cause}, {advice}")
        if self.step and self.duration / self.step > MOST_STEPS:
            raise SettingError(
                "step", f"makes {self.duration / self.step:.3g} steps, and the limit is {MOST_STEPS:.0e}"
            )
        if self.step and self.solver == "stiff":
            raise SettingError("step", "solver: stiff chooses its own steps; leave out one of the two")
        return self

    @property
    def outputs(self) -> int:
        return round(self.duration / self.interval)

    @property
    def all_pulses(self) -> list[Pulse]:
        return [self.pulses] if isinstance(self.pulses, Pulse) else self.pulses or []

    def _read_formulas(self) -> OdeReading:
        return OdeReading(self)

    @property
    def reading(self) -> OdeReading:
        assert isinstance(self._reading, OdeReading)
        return self._reading

    def warnings(self) -> list[str]:
        if self.step and self.reading.rates.noisy and self.duration < _FEW_STEPS * self.step:
            few = f"in under {_FEW_STEPS} steps, a step that is too long for the rates or the noise can go unnoticed"
            return [*super().warnings(), f"{few}; check the result with a far shorter one"]
        return super().warnings()

    def _idle(self) -> dict[str, bool]:
        return super()._idle() | {"tolerance": bool(self.step) or self.reading.rates.noisy}

    def outside_streams(self) -> set[str]:
        return super().outside_streams() | (_SOLVING - set(self.model_extra or {}))

    def identity(self) -> dict[str, Any]:
        values = super().identity()
        pulses = values.pop("pulses") if self.pulses is not None else []
        return values | ({"pulses": [pulses] if isinstance(pulses, dict) else pulses} if pulses else {})
