"""The space of a spec that names none."""

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.base import Kernel, Space
from metasweep.space.operator import Operator
from metasweep.space.pooling import complete_dispersal, complete_sum
from metasweep.space.scattering import complete_scattering


class OnePatch(Space):
    size = 1
    given = False

    def positions(self, replicate_stream: int) -> Array:
        return np.zeros((1, 2))

    def links(self, replicate_stream: int) -> tuple[Array, Array]:
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def check(self, kernel_name: str) -> None:
        """With nowhere to go, every kernel leaves the patch as it is."""

    def neighbour_sum(self, replicate_streams: Array) -> Operator:
        return complete_sum(1, len(replicate_streams))

    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]:
        return 1, 2

    def _dispersal(self, kernel: Kernel, share: Array, replicate_streams: Array) -> Operator:
        return complete_dispersal(1, share)

    def _scattering(self, kernel: Kernel, share: Array, keys: Array, replicate_streams: Array) -> Operator:
        return complete_scattering(1, share, keys)
