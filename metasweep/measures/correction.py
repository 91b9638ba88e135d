"""A definition that has changed since a release, so that stored rows can be told from today's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Gives a stored column by its full name: numbers and yes/no as floats with NaN for null, and text and lists as objects.
# It raises KeyError for a column that the folder lacks. If `affects` lets that through, it is taken as None.
Stored = Callable[[str], NDArray[Any]]


@dataclass(frozen=True)
class Correction:
    version: int  # the first DEFINITIONS_VERSION that has it
    columns: tuple[str, ...]  # a measure's by their suffixes, a model's by their names
    fault: str  # what the earlier definition got wrong, as a clause that can follow "it"
    # Which stored rows may come out differently. None stands for all that hold results: those that did not diverge,
    # and did not fail as a whole.
    affects: Callable[[Stored], NDArray[np.bool_]] | None = None
    # A measure's settings whose default has changed, with the default before, as a manifest holds it.
    former_defaults: Mapping[str, Any] = field(default_factory=dict)
    # Whether it concerns a stored spec at all, where the rows do not show that.
    concerns: Callable[[Mapping[str, Any]], bool] = lambda spec: True
