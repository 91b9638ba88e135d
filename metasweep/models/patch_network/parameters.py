"""The parameters of the patch network, and the landscape that they name."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, ValidationInfo, model_validator

from metasweep.errors import InputError
from metasweep.models.patch_network.network import Scaling
from metasweep.parameters import Parameters, without_inputs
from metasweep.settings import Count, NonNegative, Positive, SettingError, Settings, Share
from metasweep.space.landscapes.files import LandscapeFile, Survey, read_landscape
from metasweep.space.landscapes.generator import RandomLandscape
from metasweep.space.landscapes.setting import LandscapeSetting


class SomeOccupied(Settings):
    occupied: Count = Field(description="This many patches, chosen at random for each replicate")


def _initial_form(value: Any) -> str:
    return "<some>" if isinstance(value, dict | SomeOccupied) else "<list>" if isinstance(value, list) else "<number>"


Occupancy = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[list[Share], Tag("<list>")] | Annotated[SomeOccupied, Tag("<some>")],
    Discriminator(_initial_form),
]


class NetworkParameters(Parameters, Scaling):
    horizon: ClassVar[frozenset[str]] = frozenset({"duration"})

    landscape: LandscapeSetting
    colonization: Positive
    extinction: Positive | None = None
    relative_threshold: Positive | None = Field(
        default=None, description="δ / λ_M of the intact network; sets the extinction"
    )
    initial: Occupancy | None = Field(default=None, description="By default 1, or after a loss the intact equilibrium")
    tolerance: NonNegative = Field(default=0.05, description="The V-weighted distance that ends the transient")
    duration: Positive | None = Field(
        default=None, description="When to give up; by default after a million mean lifetimes"
    )
    area_loss: NonNegative | None = Field(default=None, lt=1, description="The share by which every area shrinks")
    patch_loss: NonNegative | None = Field(default=None, lt=1, description="The share of patches that is removed")
    removal: Literal["random", "most-valuable", "least-valuable"] = "random"

    _survey: Survey | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        if (self.extinction is None) == (self.relative_threshold is None):
            raise SettingError("extinction", "give either extinction or relative_threshold")
        if without_inputs.get():
            return self
        if not isinstance(self.landscape, RandomLandscape):
            settings = LandscapeFile(file=self.landscape) if isinstance(self.landscape, str) else self.landscape
            context = info.context if info.context is not None else {}
            try:
                # The context lasts for one spec, whose many cells share one reading.
                if settings not in context:
                    context[settings] = read_landscape(settings, context.get("folder", Path()))
                # Both ends of a swept zeta come here, and all its values are 0 only if they are.
                context[settings].check_areas(self.needs_areas)
            except InputError as error:
                raise SettingError("landscape", str(error)) from None
            self._survey = context[settings]
        if isinstance(self.initial, list) and len(self.initial) != self.size:
            raise SettingError("initial", f"has {len(self.initial)} values, but there are {self.size} patches")
        if isinstance(self.initial, SomeOccupied) and self.initial.occupied > self.size:
            raise SettingError("initial", f"only {self.size} patches can be occupied")
        return self

    @property
    def survey(self) -> Survey | None:
        return self._survey

    @property
    def size(self) -> int:
        if isinstance(self.landscape, RandomLandscape):
            return self.landscape.patches
        return len(self._survey.names) if self._survey else 0

    def unused(self) -> set[str]:
        return {"removal"} if self.patch_loss is None else set()

    def identity(self) -> dict[str, Any]:
        return super().identity() | ({"landscape": self._survey.digest()} if self._survey else {})

    def inputs(self) -> dict[str, str]:
        return self._survey.digests if self._survey else {}

    def notes(self) -> list[str]:
        return self._survey.notes if self._survey else []

    def warnings(self) -> list[str]:
        if not self._survey:
            return []
        warnings = self._survey.warnings + self._survey.scale_warnings(self.alpha)
        if self.area_loss and self._survey.area_problem:
            warnings.append("area_loss has no effect when every zeta is 0")
        return warnings
