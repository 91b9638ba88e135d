"""A definition that has changed since a release, so that stored rows can be told from today's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Gives a stored column by its name: numbers and yes/no as floats with NaN for null, and text as objects.
Stored = Callable[[str], NDArray[Any]]


@dataclass(frozen=True)
class Correction:
    version: int  # the first DEFINITIONS_VERSION that has it
    columns: tuple[str, ...]  # a measure's by their suffixes, a model's by their names
    fault: str  # what the earlier definition got wrong, as a clause that can follow "it"
    # Which stored rows may come out differently. None stands for all that did not diverge or fail.
    affects: Callable[[Stored], NDArray[np.bool_]] | None = None
