"""Networks and landscapes, from files and from generators."""

import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from metasweep.space import twin
from metasweep.space.base import BadWeights, Kernel
from metasweep.space.landscapes.landscape import Landscape
from metasweep.space.landscapes.reach import distances_between
from tests.space.operators import applied, formula_kernel, matrices, replicates, space_of, write

SHARE, SIGMA, STREAMS = np.array([0.3, 1, 0.5]), np.array([0.02, 0.3, 0.001]), replicates(1, 2, 1)
GENERATORS = [
    {"generator": "random", "degree": 2},
    {"generator": "small-world", "degree": 4, "rewiring": 0.3},
    {"generator": "scale-free", "degree": 4},
    {"generator": "complete"},
]


def adjacency(space, stream):
    matrix = np.zeros((space.size, space.size))
    np.add.at(matrix, space.links(stream)[::-1], 1)
    return matrix


def test_emigrants_split_by_weight_and_a_patch_without_links_keeps_them():
    links = write("links.csv", "from,to,weight|1,2,3|1,3,1|2,2,2|2,1,0.5|5,1,4")
    space, weights = space_of(patches=6, network={"file": links, "directed": True}), np.zeros((6, 6))
    weights[[1, 2, 1, 0, 0], [0, 0, 1, 1, 4]] = 3, 1, 2, 0.5, 4
    assert_array_equal(matrices(space.neighbour_sum(STREAMS), 6)[0], weights)
    operator = space.dispersal(Kernel("neighbours"), SHARE, STREAMS)
    assert_allclose(matrices(operator, 6), [twin.dispersal_matrix(twin.split_matrix(weights), own) for own in SHARE])
    assert operator.weights.shape[1] == 2  # the links are kept once


@pytest.mark.parametrize("generator", GENERATORS, ids=lambda own: own["generator"])
def test_a_generated_network_is_its_matrix(generator):
    space = space_of(network=generator | {"patches": 12})
    drawn = [adjacency(space, stream) for stream in STREAMS]
    assert space.drawn == (drawn[0] != drawn[1]).any()
    assert all((own == own.T).all() and own.max() == 1 for own in drawn)
    assert_array_equal(matrices(space.neighbour_sum(STREAMS), 12), drawn)
    expected = [twin.dispersal_matrix(twin.split_matrix(own), share) for own, share in zip(drawn, SHARE, strict=True)]
    assert_allclose(matrices(space.dispersal(Kernel("neighbours"), SHARE, STREAMS), 12), expected)
    assert len(np.unique(space.positions(STREAMS[0]).round(6), axis=0)) == 12


def degrees(size, **generator):
    return np.bincount(space_of(patches=size, network=generator).links(STREAMS[0])[0], minlength=size)


def test_the_generators_have_their_known_degrees():
    random = degrees(20_000, generator="random", degree=3)
    assert (random.mean(), random.var()) == pytest.approx((3, 3), abs=0.1)
    assert (degrees(9, generator="random", degree=8) == 8).all()
    assert not degrees(9, generator="random", degree=0).any()
    assert (degrees(50, generator="small-world", degree=4, rewiring=0) == 4).all()
    assert (degrees(5, generator="small-world", degree=4, rewiring=1) == 4).all()
    # Each of two links leaves with the chance p, and as many arrive at random.
    rewired = degrees(20_000, generator="small-world", degree=4, rewiring=0.5)
    assert (rewired.mean(), rewired.var()) == pytest.approx((4, 1.5), abs=0.05)
    # P(k) = 2m(m + 1) / (k (k + 1) (k + 2)).
    grown = np.bincount(degrees(20_000, generator="scale-free", degree=4)) / 20_000
    assert grown[1:5] == pytest.approx([0, 0.5, 0.2, 0.1], abs=0.01)


def test_what_is_drawn_never_changes():
    parts = [np.ravel(space_of(patches=40, network=own).links(STREAMS[0])) for own in GENERATORS]
    for generator in "scattered", "clustered":
        space = space_of(landscape={"generator": generator, "patches": 9, "areas": [1, 2], "total_area": 5})
        parts += [space.positions(STREAMS[0]).ravel(), space.column("area", STREAMS).ravel()]
    assert hashlib.sha256(np.concatenate(parts).astype("<f8").tobytes()).hexdigest()[:16] == "fc84dc29613704ad"


def shape_of(name, sigma):
    if name == "formula":
        return lambda d: (d > 0) * (d < 10 * sigma)
    return (lambda d: np.exp(-d * d / (4 * sigma))) if name == "normal" else (lambda d: np.exp(-d / sigma))


@pytest.mark.parametrize("name", ["normal", "laplace", "formula"])
@pytest.mark.parametrize("kind", ["file", "scattered", "clustered", "many"])
def test_a_kernel_on_a_landscape_is_its_matrix(kind, name):
    points = np.random.default_rng(1).random((250 if kind == "many" else 15, 2))
    points[1] = points[0] + 0.001
    file = write("patches.csv", "x,y|" + "|".join(f"{x},{y}" for x, y in points))
    space = space_of(landscape=file if kind in ("file", "many") else {"generator": kind, "patches": 15, "side": 0.1})
    sigmas = SIGMA / 100 if kind == "many" and name != "formula" else SIGMA
    formulas = [shape_of(name, sigma) for sigma in sigmas]
    kernel = formula_kernel(*formulas) if name == "formula" else Kernel(name, sigmas)
    found = matrices(space.dispersal(kernel, SHARE, STREAMS), space.size)
    for own, formula, share, stream in zip(found, formulas, SHARE, STREAMS, strict=True):
        distances = Landscape(np.ones(space.size), space.positions(stream)).all_distances()
        assert_allclose(own, twin.dispersal_matrix(twin.landscape_matrix(formula, distances), share), atol=1e-15)


def test_pairs_that_are_not_listed_are_never_crossed():
    write("apart.csv", "from,to,distance|a,b,1|b,c,2")
    space = space_of(landscape={"file": write("patches.csv", "name,area|a,1|b,1|c,1|d,1"), "distances": "apart.csv"})
    found = matrices(space.dispersal(formula_kernel(lambda d: d), np.ones(1), STREAMS[:1]), 4)[0]
    assert_allclose(found.T, [[0, 1, 0, 0], [1 / 3, 0, 2 / 3, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    assert np.isfinite(space.positions(0)).all()


def test_portable_distances_on_the_globe_are_great_circles():
    landscape = Landscape(np.ones(40), np.random.default_rng(2).uniform(-1, 1, (40, 2)) * [180, 90], degrees=True)
    found = distances_between(landscape, *np.divmod(np.arange(1600), 40))
    assert_allclose(found, landscape.all_distances().ravel(), rtol=1e-12)


def test_kernels_that_do_not_suit_are_refused():
    with pytest.raises(ValueError, match="needs distances"):
        space_of(patches=4, network={"generator": "complete"}).check("normal")
    with pytest.raises(ValueError, match="no neighbours without a network"):
        space_of(landscape={"generator": "scattered", "patches": 4}).check("neighbours")


def test_a_kernel_that_joins_too_many_pairs_fails_its_run_alone():
    space = space_of(landscape={"generator": "scattered", "patches": 4000})
    with pytest.raises(BadWeights, match="limit of 10,000,000 pairs") as caught:
        space.dispersal(Kernel("laplace", np.array([1e-4, 1e-4, 1])), SHARE, STREAMS)
    assert caught.value.runs.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({"patches": 100_000}, "global"),
        ({"rows": 316, "columns": 316}, "laplace"),
        ({"patches": 100_000, "network": {"generator": "complete"}}, "neighbours"),
        ({"patches": 100_000, "network": {"generator": "random", "degree": 3}}, "neighbours"),
        ({"landscape": {"generator": "scattered", "patches": 100_000, "side": 2000}}, "normal"),
    ],
)
def test_a_hundred_thousand_patches_take_memory_in_proportion(given, name):
    space = space_of(**given)
    operator = space.dispersal(Kernel(name, np.full(1, 0.2)), SHARE[:1], STREAMS[:1])
    assert operator.layout.size + operator.shared.size + operator.weights.size < 10 * space.size
    assert applied(operator, np.ones((1, space.size))).mean() == pytest.approx(1)
