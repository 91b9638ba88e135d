"""The forms that `landscape` takes in a spec."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from metasweep.space.landscapes.files import LandscapeFile
from metasweep.space.landscapes.generator import RandomLandscape


def _landscape_form(value: Any) -> str:
    if isinstance(value, RandomLandscape) or (isinstance(value, dict) and "file" not in value):
        return "<generator>"
    return "<file>" if isinstance(value, dict | LandscapeFile) else "<path>"


LandscapeSetting = Annotated[
    Annotated[str, Tag("<path>")]
    | Annotated[LandscapeFile, Tag("<file>")]
    | Annotated[RandomLandscape, Tag("<generator>")],
    Discriminator(_landscape_form),
]
