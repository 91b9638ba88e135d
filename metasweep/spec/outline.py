"""The top level of a spec."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from metasweep.settings import Count, Settings, Whole


def listed(value: Any) -> list[Any]:
    """A single value where a list is expected."""
    return value if isinstance(value, list) else [value]


Names = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=list[str] | str)]
Rules = Annotated[
    list[dict[str, Any]], BeforeValidator(listed, json_schema_input_type=list[dict[str, Any]] | dict[str, Any])
]


class Analysis(Settings):
    factors: Names | None = Field(default=None, description="By default, those under sweep")
    responses: Names | None = Field(default=None, description="By default, the measures")


class Outline(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str | None = Field(default=None, description="Names the result folder; by default, the file's stem")
    model: str
    seed: Whole = 0
    replicates: Count = 1
    parameters: dict[str, Any] = Field(default={}, description="The same in every run")
    sweep: dict[str, Any] = Field(default={}, description="Factors, fully crossed")
    exclude: Rules = Field(default=[], description="Combinations to leave out")
    measures: dict[str, Any] = {}  # noqa: RUF012  (pydantic copies defaults)
    analysis: Analysis = Analysis()
    whole_numbers: Literal["equal", "rounded"] = Field(
        default="equal", description="In a space-filling design; rounded gives the points of release 1.0.0"
    )
