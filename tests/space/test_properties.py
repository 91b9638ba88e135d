"""What holds for every space and kernel."""

import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from metasweep.kernels import streams
from metasweep.space.base import Kernel
from tests.space.operators import applied, formula_kernel, matrices, replicates, scattered, space_of, write

BOUNDARIES = ["periodic", "reflecting", "absorbing"]
BY_DISTANCE = ["normal", "laplace", "formula"]
GRIDS = [{"patches": 2}, {"patches": 23}, {"rows": 3, "columns": 8, "neighbours": 8}]
NETWORKS = [{"generator": "random", "degree": 1.5}, {"generator": "complete"}, {"file": "links.csv", "directed": True}]
LANDSCAPES = [{"generator": "scattered", "patches": 9, "side": 4}, "patches.csv"]
CASES = [
    (grid | {"boundary": edge}, name) for grid in GRIDS for edge in BOUNDARIES for name in ["neighbours", *BY_DISTANCE]
]
CASES += [({"patches": 7, "network": network}, "neighbours") for network in NETWORKS]
CASES += [({"landscape": landscape}, name) for landscape in LANDSCAPES for name in BY_DISTANCE]
CASES += [({"patches": 6}, "global"), ({}, "global"), ({}, "neighbours")]


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    write("links.csv", "from,to,weight|1,2,3|1,3,1|1,6,0.1|2,2,2|2,1,0.5|5,1,4")
    write("patches.csv", "x,y|0,0|1,0|0.5,2|3,3|40,40")


def kernel_of(name, sigma):
    formulas = [lambda d, own=own: (d < 9 * own) / (1 + d * d) for own in sigma]
    return formula_kernel(*formulas) if name == "formula" else Kernel(name, sigma)


def batch(seed, runs=11):
    random = np.random.default_rng(seed)
    sigma = random.choice([0.02, 0.5, 3, 12], runs)
    return random, sigma, random.choice([0, 0.2, 0.9, 1], runs), replicates(*random.integers(3, size=runs))


@pytest.mark.parametrize(("parameters", "name"), CASES, ids=str)
def test_a_run_has_the_same_bits_in_any_batch(parameters, name):
    space, (random, sigma, share, drawn) = space_of(**parameters), batch(5)
    values, keys = random.normal(size=(11, space.size)), streams.mix(np.arange(11))
    values[::3, 0] = np.inf
    counts = random.poisson(random.choice([0.3, 4, 900], values.shape))

    def results(runs):
        kernel = kernel_of(name, sigma[runs])
        moved = applied(space.dispersal(kernel, share[runs], drawn[runs]), values[runs])
        summed = applied(space.neighbour_sum(drawn[runs]), values[runs])
        whole = scattered(space.scattering(kernel, share[runs], keys[runs], drawn[runs]), counts[runs])[0]
        found = np.hstack([moved, summed, whole])
        return np.where(np.isnan(found), np.nan, found).view(np.uint64)

    together = results(np.arange(11))
    for runs in [0], [3], [7], [10, 6, 2], np.flatnonzero(drawn == drawn[0]), np.flatnonzero(sigma == sigma[1]):
        assert_array_equal(results(runs), together[runs])


def test_the_bits_are_the_same_on_every_machine():
    digest, sigma, share, drawn = hashlib.sha256(), np.array([0.5, 3]), np.array([0.2, 0.9]), replicates(1, 2)
    write("globe.csv", "lon,lat|10,60|10.01,60.02|10.03,59.99")
    for parameters, name in [*CASES, ({"landscape": "globe.csv"}, "laplace")]:
        space, kernel = space_of(**parameters), kernel_of(name, sigma)
        counts = np.floor(99 * streams.uniform(drawn, space.size))
        digest.update(applied(space.dispersal(kernel, share, drawn), counts).astype("<f8").tobytes())
        digest.update(scattered(space.scattering(kernel, share, drawn, drawn), counts, 2).astype("<f8").tobytes())
    assert digest.hexdigest()[:16] == "2bc2cd9ebc15248d"


@given(st.sampled_from(CASES), st.integers(0, 1000))
def test_nobody_is_made_and_only_absorbing_edges_lose(case, seed):
    (parameters, name), (random, sigma, share, drawn) = case, batch(seed)
    space, kernel = space_of(**parameters), kernel_of(name, sigma)
    counts = random.poisson(random.choice([0, 2, 1e12], (11, space.size)))
    operator = space.dispersal(kernel, share, drawn)
    moved = applied(operator, counts)
    whole = scattered(space.scattering(kernel, share, streams.mix(np.arange(11) + seed), drawn), counts)[0]
    assert_array_equal(applied(operator, -counts), -moved)
    assert (moved >= 0).all() and (whole >= 0).all() and (whole % 1 == 0).all()
    assert not whole[moved == 0].any()
    assert (moved.sum(axis=1) <= counts.sum(axis=1) * (1 + 1e-14)).all()
    assert (whole.sum(axis=1) <= counts.sum(axis=1)).all()
    if parameters.get("boundary") != "absorbing":
        assert_allclose(moved.sum(axis=1), counts.sum(axis=1), rtol=1e-14)
        assert_array_equal(whole.sum(axis=1), counts.sum(axis=1))


@pytest.mark.parametrize(("parameters", "name"), CASES, ids=str)
def test_individuals_are_multinomial_with_the_shares_of_dispersal(parameters, name):
    space, share, drawn = space_of(**parameters), np.array([0.4, 0.7, 1]), replicates(1, 2, 3)
    kernel = kernel_of(name, np.array([0.5, 2, 6]))
    counts = np.array([[1], [6], [5000]]) * (np.arange(space.size) % 3 == 0)
    chances = matrices(space.dispersal(kernel, share, drawn), space.size)
    found = scattered(space.scattering(kernel, share, replicates(4, 5, 6), drawn), counts, 3000)
    for run, (chance, count) in enumerate(zip(chances, counts, strict=True)):
        mean = chance @ count
        covariance = np.diag(mean) - (chance * count) @ chance.T
        variance = np.diag(covariance).clip(0)
        assert (np.abs(found[:, run].mean(axis=0) - mean) <= 5 * np.sqrt(variance / 3000) + 1e-3).all()
        error = np.sqrt((np.outer(variance, variance) + covariance**2 + np.abs(covariance)) / 3000)
        assert (np.abs(np.cov(found[:, run].T) - covariance) <= 6 * error + 1e-3).all()


def test_the_joint_chances_of_three_destinations_are_multinomial():
    operator = space_of(patches=3).scattering(Kernel("neighbours"), np.array([0.6]), replicates(1), replicates(1))
    outcomes, seen = np.unique(scattered(operator, [[4, 0, 0]], 20_000)[:, 0], axis=0, return_counts=True)
    assert stats.chisquare(seen, 20_000 * stats.multinomial.pmf(outcomes, 4, [0.4, 0.3, 0.3])).pvalue > 0.001


@pytest.mark.parametrize("name", ["neighbours", "global"])
def test_what_is_no_count_spoils_its_lane_alone(name):
    operator = space_of(patches=3).scattering(
        Kernel(name), np.full(5, 0.5), replicates(*range(5)), replicates(*[1] * 5)
    )
    found = scattered(operator, [[1, 2, value] for value in (-1, 0.5, np.nan, np.inf, 3)])[0]
    assert np.isnan(found[:4]).all() and found[4].sum() == 6
