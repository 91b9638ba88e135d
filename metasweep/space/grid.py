"""A chain or a grid as a model's space."""

import math
from functools import partial

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space.base import Kernel, Space, refuse_runs
from metasweep.space.convolution import round_convolution
from metasweep.space.folding import folded_weights
from metasweep.space.geometry import Geometry
from metasweep.space.laplace import laplace_dispersal, laplace_weights
from metasweep.space.neighbours import neighbour_dispersal, neighbour_sum
from metasweep.space.normal import TAIL, normal_dispersal, normal_weights
from metasweep.space.operator import Operator
from metasweep.space.scattering import neighbour_scattering, step_scattering
from metasweep.space.staying import with_stayers

_WIDEST = 1e9
# A formula joins every pair of patches, and on a grid is summed over a disc several times as wide.
MOST_FOR_FORMULA, LONGEST_SIDE_FOR_FORMULA = 10_000, 500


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
        if kernel_name != "formula":
            return
        if self.size > MOST_FOR_FORMULA:
            raise ValueError(
                f"a formula kernel joins every pair of patches, so there may be {MOST_FOR_FORMULA:,}, "
                f"not {self.size:,}; normal and laplace allow more"
            )
        if not self.geometry.patches and (side := max(self.geometry.shape)) > LONGEST_SIDE_FOR_FORMULA:
            raise ValueError(
                f"with a formula kernel, a grid's side may have {LONGEST_SIDE_FOR_FORMULA} patches, not {side:,}; "
                "normal and laplace allow more"
            )

    def neighbour_sum(self, replicate_streams: Array) -> Operator:
        return neighbour_sum(self.geometry, len(replicate_streams))

    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]:
        lengths = [line[0] for line in self.geometry.lines()]
        if kernel_name == "neighbours":
            return 2 + (2 if self.geometry.patches else self.geometry.neighbours), 2
        if kernel_name == "formula":
            return self.size / (2 ** len(lengths) if self.geometry.boundary == "periodic" else 1), 6 * self.size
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
        if kernel.weights and kernel.name == "formula":
            spread = round_convolution(self.geometry, folded_weights(self.geometry, kernel.weights, len(share)))
        elif kernel.name == "normal":
            spread = normal_dispersal(self.geometry, np.asarray(kernel.sigma), normalize=True, guarded=True)
        else:
            spread = laplace_dispersal(self.geometry, np.asarray(kernel.sigma), normalize=True)
        return with_stayers(spread, self.size, share)

    def _scattering(self, kernel: Kernel, share: Array, keys: Array, replicate_streams: Array) -> Operator:
        if kernel.name == "neighbours":
            return neighbour_scattering(self.geometry, share, keys)
        if kernel.weights and kernel.name == "formula":
            weights, of_run = folded_weights(self.geometry, kernel.weights, len(share)), np.arange(len(share))
        else:
            distinct, of_run = np.unique(np.asarray(kernel.sigma), return_inverse=True)
            along = partial(normal_weights, normalize=True) if kernel.name == "normal" else laplace_weights
            across, *down = (along(self.geometry, line[0], distinct) for line in self.geometry.lines())
            weights = across[:, None, :] * (down[0][:, :, None] if down else 1)
        return step_scattering(self.geometry, weights, of_run, share, keys)
