"""A linear map over the patches: dispersal, or the crowding that neighbours add; and what such maps are built from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from metasweep.kernels.cache import helper, routine
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import FLOAT_POINTER, INDEX_POINTER, Rows, Vector, fma, if_greater, load, splat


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


def is_alike(by_run: Array) -> bool:
    return bool((by_run == by_run[:1]).all())


def kept_once(table: Array, runs: int) -> tuple[Array, Array]:
    """An operator's `weights` and `shared`, from a table with a row for each run, or one for all."""
    return (np.empty((runs, 0)), np.ascontiguousarray(table[0])) if len(table) == 1 else (table, np.empty(0))


@helper
def weight_at(table: Rows, index: int, alike: bool) -> Vector:
    """From `shared` if the runs are alike, and else from `weights`."""
    return splat(table[index]) if alike else load(table, index)


@helper
def add_weighted(weight: Vector, value: Vector, total: Vector, guarded: bool) -> Vector:
    """If `guarded`, a weight of 0 adds nothing, even for an infinite value."""
    added = fma(weight, value, total)
    return if_greater(weight, 0.0, added, total) if guarded else added


def ordered_sum(values: Array) -> Array:
    """Along the last axis from first to last, where NumPy's own sum chooses its order."""
    return np.cumsum(values, axis=-1)[..., -1]


def add_in_order(sums: Array, places: Array, values: Array) -> None:
    """Each run's values to its sums at these places, from first to last."""
    np.add.at(sums.reshape(-1), (np.arange(len(sums))[:, None] * sums.shape[1] + places).ravel(), values.ravel())
