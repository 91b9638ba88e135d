"""What a model asks of its space, whichever kind that is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.operator import Operator
from metasweep.space.pooling import global_dispersal
from metasweep.space.scattering import global_scattering

MOST_PATCHES = 1_000_000

# The unscaled weights (runs, n) at distances (n,).
Weights = Callable[[Array], Array]


@dataclass(frozen=True)
class Kernel:
    """Where those who leave a patch go."""

    name: str  # neighbours, global, normal, laplace or formula
    sigma: Array | None = None  # for each run
    weights: Weights | None = None
    # `weights` for the runs at some indices alone. Without it, every drawn landscape costs the whole batch's weights.
    weights_of: Callable[[Array], Weights] | None = None

    def formula_of(self, runs: Array) -> Weights:
        if self.weights_of:
            return self.weights_of(runs)
        weights = self.weights
        assert weights is not None
        return lambda distances: weights(distances)[runs]


class BadWeights(ValueError):
    """The kernel cannot be used in the runs that the mask `runs` marks. The message is true of all of them."""

    def __init__(self, runs: Array, cause: str) -> None:
        super().__init__(cause)
        self.runs, self.cause = runs, cause


def refuse_runs(runs: Array, cause: str) -> None:
    if runs.any():
        raise BadWeights(runs, cause)


class Space(ABC):
    """The patches, and the operators over them. An operator needs a `work` of its own, which starts as zeros."""

    size: int
    given = True  # False for the one patch of a spec that says nothing of space
    shape: tuple[int, int] | None = None  # of a grid; (1, n) for a chain
    names: list[str] | None = None
    drawn = False  # anew for each replicate

    @property
    def column_names(self) -> list[str]:
        return []

    def column_fault(self, name: str) -> str | None:
        """Why a column of the landscape file is not among `column_names`, such as a missing value and its line."""
        return None

    def column(self, name: str, replicate_streams: Array) -> Array | None:
        """A number for each patch, (runs or 1, size); None unless the name is among `column_names`."""
        return None

    @abstractmethod
    def positions(self, replicate_stream: int) -> Array:
        """Where to draw each patch, (size, 2)."""

    def coordinate_names(self, replicate_stream: int) -> tuple[str, str] | None:
        """What the `positions` measure; None where they only suit a drawing."""
        return None

    @abstractmethod
    def links(self, replicate_stream: int) -> tuple[Array, Array]:
        """The sources and targets of the links to draw. One that goes both ways is there twice."""

    @abstractmethod
    def check(self, kernel_name: str) -> None:
        """Raises ValueError if the kernel does not suit this space."""

    def cost(self, kernel_name: str, sigma: float | None = None) -> tuple[float, float]:
        """Roughly, the multiply-adds for each patch and the floats of memory for each run."""
        return (3, 2) if kernel_name == "global" else self._cost(kernel_name, sigma)

    @abstractmethod
    def neighbour_sum(self, replicate_streams: Array) -> Operator:
        """The sum over each patch's incoming links, with their weights."""

    def dispersal(self, kernel: Kernel, share: Array, replicate_streams: Array) -> Operator:
        """(1 − share) · source + share · (what the kernel delivers)."""
        self._check_kernel(kernel)
        if kernel.name == "global":
            return global_dispersal(self.size, share)
        return self._dispersal(kernel, share, replicate_streams)

    def scattering(self, kernel: Kernel, share: Array, keys: Array, replicate_streams: Array) -> Operator:
        """The same for whole individuals. Its routine takes the generation after `work`.

        A lane with a value that is no count gets NaN in every patch.
        """
        self._check_kernel(kernel)
        if kernel.name == "global":
            return global_scattering(self.size, share, keys)
        return self._scattering(kernel, share, keys, replicate_streams)

    def _check_kernel(self, kernel: Kernel) -> None:
        self.check(kernel.name)
        if kernel.name in ("normal", "laplace"):
            assert kernel.sigma is not None
            refuse_runs(~((kernel.sigma > 0) & np.isfinite(kernel.sigma)), "sigma must be a positive number")

    @abstractmethod
    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]: ...

    @abstractmethod
    def _dispersal(self, kernel: Kernel, share: Array, replicate_streams: Array) -> Operator: ...

    @abstractmethod
    def _scattering(self, kernel: Kernel, share: Array, keys: Array, replicate_streams: Array) -> Operator: ...
