import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from metasweep.models import twin as lattice_twin
from metasweep.space import twin
from metasweep.space.base import BadWeights, Kernel
from tests.space.operators import applied, matrices, replicates, space_of

SHAPES = [{"patches": 1}, {"patches": 2}, {"patches": 12}, {"rows": 3, "columns": 4}]
SHAPES += [{"rows": 2, "columns": 7, "neighbours": 8}, {"rows": 4, "columns": 11, "neighbours": 8}]
SHAPES += [{"rows": 3, "columns": 6}]
BOUNDARIES = ["periodic", "reflecting", "absorbing"]
SHARE, SIGMA, STREAMS = np.array([0.3, 1, 0]), np.array([0.4, 3, 1]), replicates(1, 2, 3)


def neighbours_of(shape, boundary):
    """The adjacency, and how many neighbours a patch has."""
    count = shape.get("neighbours", 4) if "rows" in shape else 2
    count = 1 if shape.get("patches") == 2 and boundary != "absorbing" else count
    columns = shape.get("columns") or shape["patches"]
    return lattice_twin.adjacency(shape.get("rows", 1), columns, count, boundary), count


def kernel_of(name, shape, boundary, sigma):
    adjacent, count = neighbours_of(shape, boundary)
    if name in ("neighbours", "global"):
        return adjacent / count if name == "neighbours" else twin.global_matrix(len(adjacent))
    lengths = [shape[key] for key in ("rows", "columns", "patches") if key in shape]
    along = [lattice_twin.kernel_matrix(name, sigma, length, boundary, normalize=True) for length in lengths]
    return np.kron(*along) if "rows" in shape else along[0]


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_named_kernels_and_the_sum_over_neighbours_are_their_matrices(shape, boundary):
    space = space_of(**shape, boundary=boundary)
    assert_array_equal(matrices(space.neighbour_sum(STREAMS), space.size)[1], neighbours_of(shape, boundary)[0])
    for name in "neighbours", "global", "normal", "laplace":
        found = matrices(space.dispersal(Kernel(name, SIGMA), SHARE, STREAMS), space.size)
        for own, share, sigma in zip(found, SHARE, SIGMA, strict=True):
            assert_allclose(own, twin.dispersal_matrix(kernel_of(name, shape, boundary, sigma), share), atol=1e-14)


def test_one_patch_has_no_neighbours_and_keeps_everyone():
    space, values = space_of(), [[0.7], [-3], [0]]
    assert (space.size, space.given, space.shape) == (1, False, None)
    assert not applied(space.neighbour_sum(STREAMS), values).any()
    assert_array_equal(applied(space.dispersal(Kernel("neighbours"), SHARE, STREAMS), values), values)


def test_the_normal_kernel_has_the_variance_two_sigma():
    found = matrices(space_of(patches=101).dispersal(Kernel("normal", np.array([3.0])), np.ones(1), STREAMS[:1]), 101)
    assert found[0, :, 50] @ (np.arange(101) - 50) ** 2 == pytest.approx(6)


@pytest.mark.parametrize("sigma", [0, -1, np.nan, np.inf, 1e10])
def test_a_bad_sigma_fails_its_run_alone(sigma):
    with pytest.raises(BadWeights, match="sigma must be") as caught:
        space_of(patches=5).dispersal(Kernel("laplace", np.array([1, sigma, 2])), SHARE, STREAMS)
    assert caught.value.runs.tolist() == [False, True, False]
