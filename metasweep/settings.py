"""The base of everything that a spec sets: a model's parameters and a measure's settings."""

import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from metasweep.errors import unknown


class SettingError(ValueError):
    """A setting that cannot stand beside the others. `key` lets the spec reader point at its line."""

    def __init__(self, key: str | tuple[str, ...], message: str) -> None:
        super().__init__(message)
        self.key = key
        self.keys = key if isinstance(key, tuple) else (key,)


def plain_name(text: str) -> str:
    """A name as a spec spells it, whatever case or separator was typed."""
    return re.sub(r"[\s_]+", "-", text.strip().lower())


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", value):
            raise ValueError(f"'{value}' has a comma; write numbers with a decimal point and no thousands separator")
        if value.isascii() and re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", value):
            return float(value) if re.search("[.eE]", value) else int(value)
    return value


_NUMBER = BeforeValidator(_number)
Number = Annotated[float, Field(allow_inf_nan=False), _NUMBER]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMBER]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMBER]
Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), _NUMBER]
Whole = Annotated[int, Field(ge=0, le=2**53), _NUMBER]
Count = Annotated[int, Field(ge=1, le=2**53), _NUMBER]


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    options = [option for option in get_args(annotation) if option is not type(None)]
    return _choices(options[0]) if len(options) == 1 and get_origin(annotation) is not list else []


class Settings(BaseModel):
    """Frozen, with no unknown keys. A `Literal` field takes its names in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _choose(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields.get(info.field_name or "")
        choices = _choices(field.annotation) if field else []
        if not choices or value is None:
            return value
        for choice in choices:
            if value == choice or plain_name(str(value)) == plain_name(str(choice)):
                return choice
        raise ValueError(unknown(str(info.field_name), value, map(str, choices)))
