"""A linear map over the patches: dispersal, or the crowding that neighbours add."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from metasweep.kernels.cache import routine
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import FLOAT_POINTER, INDEX_POINTER


@dataclass(frozen=True)
class Operator:
    """A compiled routine `(layout, shared, weights, source, target, work)` and what it reads."""

    address: int
    layout: Array  # integers
    weights: Array  # (runs, rows): each run's own
    shared: Array = field(default_factory=lambda: np.empty(0))  # floats that all runs have in common
    work_rows: int = 0
    # Where loading the weights is the bottleneck: a routine that also maps the block after `source` into `work`.
    two_at_once: Callable[[], int] | None = None


def operator_routine(function: Callable[..., None], variant: object = "") -> int:
    return routine(function, (INDEX_POINTER, *[FLOAT_POINTER] * 5), variant)
