"""The `initial` parameter: one abundance for all patches, one for each, or a random draw."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Tag, model_validator

from metasweep.kernels import streams
from metasweep.settings import NonNegative, SettingError, Settings, Share


class RandomStart(Settings):
    uniform: tuple[NonNegative, NonNegative]
    empty: Share = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise ValueError("uniform takes [low, high], with the lower bound first")
        return self


def form_of_start(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<rows>" if value and isinstance(value[0], list | tuple) else "<list>"
    return "<random>" if isinstance(value, dict | Settings) else "<one>"


Initial = Annotated[
    Annotated[NonNegative, Tag("<one>")]
    | Annotated[list[NonNegative], Tag("<list>")]
    | Annotated[list[list[NonNegative]], Tag("<rows>")]
    | Annotated[RandomStart, Tag("<random>")],
    Discriminator(form_of_start),
]


def check_initial(initial: Any, rows: int, columns: int) -> None:
    if form_of_start(initial) == "<list>" and len(initial) != rows * columns:
        raise SettingError("initial", f"has {len(initial)} values, but there are {rows * columns} patches")
    if form_of_start(initial) == "<rows>" and [len(row) for row in initial] != [columns] * rows:
        lengths = ", ".join(str(len(row)) for row in initial[:10])
        raise SettingError("initial", f"needs {rows} row(s) of {columns} values, but its rows have {lengths}")


def is_random(initial: Any) -> bool:
    return isinstance(initial, RandomStart) and (initial.uniform[0] < initial.uniform[1] or initial.empty > 0)


def initial_states(initial: Any, keys: streams.Keys, patches: int) -> NDArray[np.float64]:
    """Shaped (runs, patches)."""
    if not isinstance(initial, RandomStart):
        return np.broadcast_to(np.asarray(initial, dtype=np.float64).ravel(), (len(keys), patches))
    return uniform_states(*initial.uniform, initial.empty, keys, keys, patches)


def uniform_states(
    low: Any, high: Any, empty: float, keys: streams.Keys, run_keys: streams.Keys, patches: int
) -> NDArray[np.float64]:
    """The empty patches follow from `run_keys`, so that they are the same for all of a run's variables."""
    states: NDArray[np.float64] = low + (high - low) * streams.uniform(streams.branch(keys, "initial"), patches)
    if count := int(empty * patches + 0.5):
        order = np.argsort(streams.uniform(streams.branch(run_keys, "empty"), patches), axis=1, kind="stable")
        np.put_along_axis(states, order[:, :count], 0.0, axis=1)
    return states
