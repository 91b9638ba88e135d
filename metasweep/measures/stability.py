"""Linear stability of the uniform equilibrium. Above 1, some spatial wave grows."""

from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from metasweep.measures.base import Interval, Measure, Observer, Watched
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning


class Stability(Measure):
    """The modulus of the uniform state's leading eigenvalue, without noise; in continuous time, its real part.

    On a periodic lattice each spatial wave is an eigenvector, so the eigenvalues follow from the growth law's slopes
    and the kernel's cosine transform (as in Doebeli and Killingback 2003).

    It misleads where there are several equilibria: it is that of the largest, which a run need not reach. With
    several variables it is that with the most of them present, among those that Newton's method finds from 194 starts.
    """

    signal: ClassVar[str] = "linearization"
    corrections: ClassVar[tuple[Correction, ...]] = (
        Correction(version=2, columns=("",), fault="could miss the largest equilibrium beside a fold"),
    )

    def columns(self) -> dict[str, pa.DataType]:
        return {"": pa.float64()}

    def meanings(self) -> dict[str, Meaning]:
        return {"": Meaning(low=None if self._continuous else 0, exact=True)}

    def memory(self, generations: int, patches: int) -> float:
        return 64 * patches + 250_000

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
        return {
            "": self._modulus,
            "message": dict.fromkeys(missing, "the model has no uniform equilibrium at zero or above"),
        }
