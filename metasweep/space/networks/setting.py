"""The forms that `network` takes in a spec."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from metasweep.space.networks.generator import RandomNetwork
from metasweep.tables.reading import TableOptions


class NetworkFile(TableOptions):
    file: str
    layout: Literal["links", "matrix"] | None = Field(default=None, description="By default, told from the file")
    source: str | None = Field(default=None, description="The column with the patch that a link leads from")
    target: str | None = Field(default=None, description="The column with the patch that it leads to")
    weight: str | None = Field(default=None, description="The column with its weight, or none")
    directed: bool | None = Field(
        default=None, description="Whether a link goes one way only. By default not in a table, but in a matrix"
    )


def _network_form(value: Any) -> str:
    if isinstance(value, RandomNetwork) or (isinstance(value, dict) and "generator" in value):
        return "<generator>"
    return "<file>" if isinstance(value, dict | NetworkFile) else "<path>"


NetworkSetting = Annotated[
    Annotated[str, Tag("<path>")]
    | Annotated[NetworkFile, Tag("<file>")]
    | Annotated[RandomNetwork, Tag("<generator>")],
    Discriminator(_network_form),
]
