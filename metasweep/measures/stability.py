"""Linear stability of the uniform equilibrium. Above 1, some spatial wave grows."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from metasweep.measures.base import Interval, Measure, Observer, Watched
from metasweep.measures.meaning import Meaning


class Stability(Measure):
    """The modulus of the uniform state's leading eigenvalue, without noise."""

    signal: ClassVar[str] = "linearization"

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=0)}

    def memory(self, generations: int, patches: int) -> float:
        return 64 * patches + 80_000

    def observer(self, watched: Watched) -> Observer:
        return _Leading(watched)


class _Leading(Observer):
    def __init__(self, watched: Watched) -> None:
        assert watched.linearization is not None
        self._modulus = watched.linearization().max(axis=1)

    def update(self, interval: Interval) -> None:
        """The answer does not depend on the series."""

    def result(self) -> dict[str, Any]:
        missing = np.flatnonzero(np.isnan(self._modulus)).tolist()
        return {"": self._modulus, "message": dict.fromkeys(missing, "the model has no uniform equilibrium")}
