"""The parameters of a model that is typed as equations."""

from abc import abstractmethod
from contextlib import suppress
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from metasweep.formulas.parsing import parse
from metasweep.formulas.scope import NEIGHBOURS
from metasweep.formulas.trees import Label, operations
from metasweep.models.equations.forms import Each, NoiseSource, Pattern, Starts, Written, tree_of
from metasweep.models.equations.reading import KERNELS, MapReading, Reading, kernel_name
from metasweep.settings import Count, Number, SettingError, Whole
from metasweep.space.parameters import SpaceParameters

_WITH_FORMULAS = "equations", "terms", "initial", "habitat", "noise", "dispersal", "sigma", "kernel", "pulses"
# Formulas may read these, and they keep their meaning.
_SIZES = "patches", "rows", "columns"
_SPACE = (*_SIZES, "network", "landscape")


def _names_in(value: Any) -> set[str]:
    """A function is named with its bracket."""
    if isinstance(value, str):
        with suppress(ValueError):  # told when its own field is checked
            return {*parse(value).names, *(f"{own}(" for own in operations(parse(value).tree))}
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set().union(*map(_names_in, items))


def _kernels(given: dict[str, Any]) -> list[str]:
    """Names in their plain spelling, and formulas as they are."""
    kernels = given.get("kernel")
    texts = [own for own in (kernels.values() if isinstance(kernels, dict) else [kernels]) if isinstance(own, str)]
    return [kernel_name(own) or own for own in texts]


class EquationParameters(SpaceParameters):
    """What maps and differential equations share."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]
    numeric: ClassVar[frozenset[str]] = frozenset({"dispersal", "sigma"})
    warns_of_unused: ClassVar[bool] = True

    equations: dict[str, Written]
    terms: dict[str, Written] = Field(default={}, description="Named parts of the equations, in any order")
    initial: Starts = Field(
        description="A number, a list, {uniform: [low, high]} or a formula; for all, or by variable"
    )
    habitat: dict[str, Pattern] = Field(default={}, description="Constants that each patch has of its own")
    noise: dict[str, Any] = Field(default={})
    noise_seed: Whole | None = Field(default=None, description="Runs with the same noise_seed share their noise")
    dispersal: Each | None = None
    kernel: Each | None = Field(default=None, description=f"{', '.join(KERNELS)}, or a formula in distance")
    sigma: Each | None = Field(default=None, description="The width of the normal or Laplace kernel")

    _reading: Reading = PrivateAttr()

    @abstractmethod
    def _read_formulas(self) -> Reading: ...

    @classmethod
    def _in_use(cls, name: str, given: dict[str, Any], used: set[str]) -> bool:
        """Whether the run needs this parameter, for which the spec gives a number."""
        return {
            "dispersal": any(given.get(key) is not None for key in _SPACE),
            "sigma": any(own in ("normal", "laplace") for own in _kernels(given)),
            "neighbours": given.get("rows") is not None,
            "noise_seed": isinstance(given.get("noise"), dict),
        }.get(name, name == "initial" or name in cls.horizon)

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, given: Any, validate: Any, info: ValidationInfo) -> Self:
        """A name that the formulas use, and that is given a number, is a constant even if a parameter has it too."""
        if not isinstance(given, dict):
            return validate(given)
        formulas: list[Any] = [own for own in _kernels(given) if own not in KERNELS]
        formulas += [given.get(key) for key in _WITH_FORMULAS if key != "kernel"]
        used = _names_in(formulas) | (info.context or {}).get("measured", set())
        numbers = {name for name in used & cls.model_fields.keys() if type(given.get(name)) in (int, float)}
        constants = {name: float(given[name]) for name in sorted(numbers.difference(_SIZES))}
        for name in (name for name in constants if cls._in_use(name, given, used)):
            advice = "give the formula a constant of another name"
            raise SettingError(name, f"is both a parameter of these runs and a name in a formula; {advice}")
        self: Self = validate({name: own for name, own in given.items() if name not in constants})
        self.__pydantic_extra__.update(constants)
        self._reading = self._read_formulas()
        return self

    @property
    def reading(self) -> Reading:
        return self._reading

    def of_each(self, key: str) -> dict[str, Any]:
        """A setting by variable, for those that have one."""
        value = getattr(self, key)
        return value if isinstance(value, dict) else dict.fromkeys(self.equations if value is not None else (), value)

    def sizes(self) -> dict[str, int]:
        """What formulas may read of the space."""
        space = self.space
        return {"patches": space.size} | dict(zip(("rows", "columns"), space.shape or (), strict=False))

    def numbers(self) -> set[str]:
        return set(self.model_extra or {})

    @property
    def uses_neighbours(self) -> bool:
        parts = (own for own in self._reading.parts + self._reading.observed_parts if isinstance(own, tuple))
        return bool({"neighbours(", "degree"} & self.measured) or any(own[-1] == Label(NEIGHBOURS) for own in parts)

    def landscape_columns(self) -> list[str]:
        return self._reading.columns

    def _idle(self) -> dict[str, bool]:
        return {"noise_seed": not self.noise, "sigma": not self._reading.widths}

    def unused(self) -> set[str]:
        constants = set(self.model_extra or {})
        parameters = super().unused() | {name for name, is_idle in self._idle().items() if is_idle}
        return (parameters - constants) | (constants - self._reading.simulated - self._reading.measured)

    def outside_streams(self) -> set[str]:
        return super().outside_streams() | (self._reading.measured - self._reading.simulated) | {"measured terms"}

    def identity(self) -> dict[str, Any]:
        """Formulas count as their trees, so spacing does not matter. Nor does a term that nothing simulates."""
        values, reading = super().identity(), self._reading
        values |= {key: _as_trees(values[key]) for key in _WITH_FORMULAS if key in values}
        values["equations"] = list(values["equations"].items())  # their order is that of the state
        terms = values.pop("terms") if self.terms else {}
        for key, names in ("terms", reading.simulated), ("measured terms", reading.measured - reading.simulated):
            values |= {key: own} if (own := {name: terms[name] for name in names & terms.keys()}) else {}
        if values.get("kernel") == repr("neighbours"):
            del values["kernel"]
        return values

    def warnings(self) -> list[str]:
        return super().warnings() + self._reading.warnings


class MapParameters(EquationParameters):
    horizon: ClassVar[frozenset[str]] = frozenset({"generations"})

    equations: dict[str, Written] = Field(description="Each variable's next value, from this generation's values")
    generations: Count
    noise: dict[str, NoiseSource] = Field(default={}, description="Sources of environmental noise, by their names")
    dispersal: Each | None = Field(default=None, description="The share that moves; for all, or by variable")
    individuals: bool = Field(default=False, description="Move whole individuals, by multinomial draws")

    def _read_formulas(self) -> Reading:
        return MapReading(self)

    def _idle(self) -> dict[str, bool]:
        return super()._idle() | {"individuals": not self._reading.moving}


def _as_trees(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_trees(own) for key, own in value.items()}
    if isinstance(value, str):
        with suppress(ValueError):  # a column's name
            return repr(tree_of(value))
    return list(map(_as_trees, value)) if isinstance(value, list) else value
