"""The landscape matrix, m_ij = A_i^(ζex + ζim) A_j^ζem exp(−α d_ij), and its leading eigenvalue and vectors.

M = T S T⁻¹ with T diagonal and S symmetric, so all the linear algebra is done on S.
"""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh
from scipy.spatial import KDTree

from metasweep.errors import InputError
from metasweep.settings import NonNegative, Number, Settings
from metasweep.space.landscapes.landscape import Floats, Landscape

# Up to this many patches, LAPACK is faster than iteration; up to the next, the whole matrix is kept.
DIRECT, DENSE = 300, 6000
# Beyond that, pairs with exp(−α d) under a cut-off are dropped: the first of these that leaves few enough.
CUT_OFFS, MOST_PAIRS = (1e-12, 1e-9, 1e-6), 50_000_000


class Scaling(Settings):
    """How dispersal falls with distance, and how extinction, emigration and immigration change with area."""

    alpha: NonNegative = Field(description="One over the mean dispersal distance")
    zeta_ex: Number = 1.0
    zeta_em: Number = 1.0
    zeta_im: Number = 0.0

    @property
    def needs_areas(self) -> bool:
        return any((self.zeta_ex, self.zeta_em, self.zeta_im))


def _near_pairs(landscape: Landscape, alpha: float) -> tuple[Any, float]:
    """exp(−α d) above the diagonal as a sparse matrix, and the cut-off."""
    points = landscape.points()
    tree = KDTree(points)
    for cut_off in CUT_OFFS:
        reach = -math.log(cut_off) / alpha if alpha else math.inf
        if (tree.count_neighbors(tree, reach) - len(points)) // 2 <= MOST_PAIRS:
            break
    else:
        raise InputError(
            f"with alpha = {alpha:g}, more than {MOST_PAIRS:,} pairs of these {len(points):,} patches are connected, "
            "which is the limit; check the units of alpha, or split the landscape"
        )
    blocks = []
    for start in range(0, len(points), 256):
        block = points[start : start + 256]
        pairs = KDTree(block).sparse_distance_matrix(tree, reach, output_type="ndarray")
        pairs = pairs[pairs["j"] > pairs["i"] + start]
        weights = np.exp(-alpha * landscape.along_ground(pairs["v"]))
        places = pairs["i"].astype(np.int32), pairs["j"].astype(np.int32)
        blocks.append(sparse.csr_array((weights, places), shape=(len(block), len(points))))
    return sparse.vstack(blocks, format="csr"), cut_off


class Network:
    """`capacity` is λ_M, `values` the patch values V, and `error` a bound on what dropped pairs take from λ_M."""

    def __init__(self, landscape: Landscape, scaling: Scaling) -> None:
        alpha, zeta_ex, zeta_em, zeta_im = scaling.alpha, scaling.zeta_ex, scaling.zeta_em, scaling.zeta_im
        self.size = len(landscape)
        # A patch's extinction rate is e over this.
        self.longevity = landscape.areas**zeta_ex
        self.similarity = landscape.areas ** ((zeta_ex + zeta_im - zeta_em) / 2)
        scale = landscape.areas ** ((zeta_ex + zeta_im + zeta_em) / 2)
        if not np.isfinite(scale @ scale):
            raise InputError("the areas raised to these exponents overflow; give the areas in larger units")
        if self.size <= DENSE or landscape.distances is not None:
            matrix = landscape.all_distances()
            unconnected = np.isinf(matrix)  # also where alpha is 0
            np.multiply(matrix, -alpha, out=matrix, where=~unconnected)
            matrix[unconnected | (matrix < -600)] = -np.inf  # no subnormal numbers
            np.exp(matrix, out=matrix)
            np.fill_diagonal(matrix, 0)
            matrix *= scale
            matrix *= scale[:, None]
            self.symmetric, self.error, connected = matrix, 0.0, matrix.any()
        else:
            upper, cut_off = _near_pairs(landscape, alpha)
            self.symmetric = self._operator(lambda x: scale * (upper @ (scale * x) + upper.T @ (scale * x)))
            self.error, connected = cut_off * float(scale @ scale), upper.nnz > 0
        self.capacity, vector = self._leading() if connected else (0.0, np.ones(self.size))
        self.values = vector * vector / (vector @ vector)
        self.omega = float(self.values @ self.longevity)

    @property
    def truncation(self) -> str:
        return f"distant pairs of patches were dropped, which lowers the capacity by at most {self.error:.3g}"

    def _operator(self, product: Any) -> Any:
        return LinearOperator((self.size, self.size), matvec=lambda x: product(x.ravel()), dtype=np.float64)

    def _leading(self) -> tuple[float, Floats]:
        if self.size > DIRECT:
            roots, vectors = eigsh(self.symmetric, k=1, which="LA", v0=np.ones(self.size), tol=1e-13)
            return float(roots[0]), vectors[:, 0]
        roots, vectors = linalg.eigh(self.symmetric)
        # Separate clusters of equal capacity share the value, as they do in the iteration.
        tied = vectors[:, roots >= roots[-1] * (1 - 1e-12)]
        return float(roots[-1]), tied @ tied.sum(axis=0)

    def times(self, occupancy: Floats) -> Floats:
        """M p."""
        return self.similarity * (self.symmetric @ (occupancy / self.similarity))

    def solve(self, diagonal: Floats, right: Floats) -> Floats:
        """x with (diag(diagonal) − S) x = right, where that matrix is positive definite."""
        root = 1 / np.sqrt(diagonal)
        if self.size <= DIRECT:
            return root * np.linalg.solve(np.eye(self.size) - root[:, None] * self.symmetric * root, root * right)
        scaled = self._operator(lambda x: x - root * (self.symmetric @ (root * x)))
        return root * cg(scaled, root * right, rtol=1e-12, maxiter=5000)[0]

    def slowest(self, diagonal: Floats, weights: Floats) -> float:
        """The smallest eigenvalue of diag(weights) (diag(diagonal) − S), which is not negative."""
        root = np.sqrt(weights)
        if self.size <= DIRECT:
            return max(float(linalg.eigvalsh(root[:, None] * (np.diag(diagonal) - self.symmetric) * root)[0]), 0.0)
        inverse = self._operator(lambda x: self.solve(diagonal, x / root) / root)
        return 1 / float(eigsh(inverse, k=1, which="LA", v0=np.ones(self.size), tol=1e-8)[0][0])


def patch_values(landscape: Landscape, network: Network, labels: dict[str, Any]) -> pa.Table:
    """A row per patch, the most valuable first."""
    axes = ("longitude", "latitude") if landscape.degrees else ("x", "y")
    places = {} if landscape.coordinates is None else dict(zip(axes, landscape.coordinates.T, strict=True))
    table = pa.table({**labels, **places, "area": landscape.areas, "value": network.values})
    return table.take(np.argsort(-network.values, kind="stable")).add_column(0, "rank", [np.arange(len(landscape)) + 1])
