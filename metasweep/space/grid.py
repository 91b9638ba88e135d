"""A chain or a grid as a model's space."""

import math

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.base import Kernel, Space, refuse_runs
from metasweep.space.geometry import Geometry
from metasweep.space.laplace import laplace_dispersal
from metasweep.space.neighbours import neighbour_dispersal, neighbour_sum
from metasweep.space.normal import TAIL, normal_dispersal
from metasweep.space.operator import Operator
from metasweep.space.staying import with_stayers

_WIDEST = 1e9


class Grid(Space):
    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.size, self.shape = geometry, geometry.size, geometry.shape

    def positions(self, replicate_stream: int) -> Array:
        row, column = np.divmod(np.arange(self.size), self.geometry.shape[1])
        return np.column_stack([column, row]) + 1.0

    def links(self, replicate_stream: int) -> tuple[Array, Array]:
        table = self.geometry.neighbour_table()
        targets, which = np.nonzero((table >= 0) & (table != np.arange(self.size)[:, None]))
        return table[targets, which], targets

    def check(self, kernel_name: str) -> None:
        if kernel_name == "formula":
            raise ValueError("a formula cannot be the kernel here")

    def neighbour_sum(self, replicate_streams: Array) -> Operator:
        return neighbour_sum(self.geometry, len(replicate_streams))

    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]:
        lengths = [line[0] for line in self.geometry.lines()]
        if kernel_name == "neighbours":
            return 2 + (2 if self.geometry.patches else self.geometry.neighbours), 2
        if kernel_name == "laplace":
            return 2 + 7 * len(lengths), 3 * sum(lengths)
        reach = math.sqrt(4 * TAIL * (sigma or 1))
        return 2 + sum(4 + min(reach, length) for length in lengths), 4 * sum(lengths)

    def _check_kernel(self, kernel: Kernel) -> None:
        super()._check_kernel(kernel)
        if kernel.name in ("normal", "laplace"):
            assert kernel.sigma is not None
            refuse_runs(kernel.sigma > _WIDEST, f"sigma must be at most {_WIDEST:g} on a chain or a grid")

    def _dispersal(self, kernel: Kernel, share: Array, replicate_streams: Array) -> Operator:
        if kernel.name == "neighbours":
            return neighbour_dispersal(self.geometry, share)
        assert kernel.sigma is not None
        spread = normal_dispersal if kernel.name == "normal" else laplace_dispersal
        return with_stayers(spread(self.geometry, kernel.sigma, normalize=True), self.size, share)
