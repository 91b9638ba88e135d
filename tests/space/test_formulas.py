import numpy as np
import pytest
from numpy.testing import assert_allclose

from metasweep.kernels import portable
from metasweep.space import twin
from metasweep.space.base import BadWeights
from tests.space.operators import applied, formula_kernel, matrices, replicates, space_of

FORMULAS = [lambda d: np.exp(-d / 2), lambda d: (d > 0) & (d < 2.5), lambda d: d * np.exp(-d * d / 200)]
SHAPES = [{"patches": 1}, {"patches": 2}, {"patches": 13}, {"rows": 4, "columns": 7}, {"rows": 3, "columns": 1}]


def moving_all(space, *formulas):
    return space.dispersal(formula_kernel(*formulas), np.ones(len(formulas)), replicates(*range(len(formulas))))


@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_formula_is_its_matrix_with_every_image(shape, boundary):
    space = space_of(**shape, boundary=boundary)
    for found, formula in zip(matrices(moving_all(space, *FORMULAS), space.size), FORMULAS, strict=True):
        expected = twin.formula_matrix(formula, shape.get("rows"), space.shape[1], boundary, reach=100)
        assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("formula", "arrivals"),
    [
        (lambda d: portable.exp(-d * d / 8), [48, 92, 177, 348]),
        (lambda d: portable.exp(-d / 2), [33, 60, 114, 221]),
        (lambda d: portable.exp(-np.sqrt(2 * d)), [18, 27, 39, 57]),
    ],
)
def test_an_invasion_arrives_when_the_whole_tail_says(formula, arrivals):
    operator = moving_all(space_of(patches=1201, boundary="reflecting"), formula)
    n, reached = np.eye(1, 1201), []
    for _ in range(arrivals[-1]):
        n = applied(operator, 2 * n / (1 + n))
        reached.append(n[0, [99, 199, 399, 799]] > 0.5)
    assert (np.argmax(reached, axis=0) + 1).tolist() == arrivals


def test_a_power_law_is_summed_to_infinity():
    def cauchy(d):
        return 1 / (1 + d * d)

    distances = np.arange(20)
    losing = matrices(moving_all(space_of(patches=20, boundary="absorbing"), cauchy), 20)[0, :, 0]
    assert_allclose(losing, cauchy(distances) * np.tanh(np.pi) / np.pi, rtol=1e-10)
    wrapped = 1 / (np.cosh(np.pi / 10) - np.cos(np.pi * distances / 10))
    assert_allclose(matrices(moving_all(space_of(patches=20), cauchy), 20)[0, :, 0], wrapped / wrapped.sum(), rtol=1e-9)


def test_a_power_law_is_summed_over_the_plane():
    # So wide a kernel sums to its integral, 100π / 0.5.
    operator = moving_all(space_of(rows=2, columns=2, boundary="absorbing"), lambda d: (1 + d * d / 100) ** -1.5)
    assert matrices(operator, 4)[0, 0, 0] == pytest.approx(1 / (200 * np.pi), rel=1e-7)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        (lambda d: 3 - d, "negative at some distance"),
        (lambda d: np.where(d == 2, np.nan, 0), "not a number"),
        (lambda d: np.where(d == 0, np.inf, 0), "infinite at distance 0"),
        (lambda d: 0 * d, "all 0"),
        (lambda d: 1e308 * (d < 3), "too large"),
    ],
)
@pytest.mark.parametrize("where", ["chain", "landscape"])
def test_bad_weights_fail_their_run_alone(formula, cause, where):
    with open("line.csv", "w") as file:
        file.write("x,y\n" + "".join(f"{x},0\n" for x in range(6)))
    with pytest.raises(BadWeights, match=cause) as caught:
        moving_all(space_of(patches=6) if where == "chain" else space_of(landscape="line.csv"), FORMULAS[0], formula)
    assert caught.value.runs.tolist() == [False, True]


@pytest.mark.parametrize(("shape", "power"), [({"patches": 5}, 1), ({"rows": 2, "columns": 2}, 2)])
@pytest.mark.parametrize("boundary", ["periodic", "absorbing"])
def test_a_tail_without_a_sum_is_refused(shape, power, boundary):
    with pytest.raises(BadWeights, match="no finite sum") as caught:
        moving_all(space_of(**shape, boundary=boundary), lambda d: (1 + d) ** -power, lambda d: (1 + d) ** -2.5)
    assert caught.value.runs.tolist() == [True, False]


@pytest.mark.parametrize(
    "given",
    [{"patches": 10_001}, {"rows": 2, "columns": 501}, {"landscape": {"generator": "scattered", "patches": 3001}}],
)
def test_a_formula_has_limits_that_the_other_kernels_do_not(given):
    space_of(**given).check("laplace")
    with pytest.raises(ValueError, match="allow more"):
        space_of(**given).check("formula")
