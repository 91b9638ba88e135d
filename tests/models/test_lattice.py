from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metasweep
from metasweep.models import twin
from tests.helpers import RATIO, by_id, lattice, lone_patch, states

BOUNDARIES = "periodic", "dissipative", "reflecting"


def bellows(n, crowding):
    return 7 * n / (1 + crowding**4.8)


def start(patches):
    return np.random.default_rng(patches).uniform(0.1, 2, patches)


@pytest.mark.parametrize("patches", [1, 2, 3, 7, 10, 23])
def test_chains_match_the_twin(run, patches):
    sweep = {
        "kernel": ["normal", "laplace"],
        "boundary": BOUNDARIES,
        "normalize": [False, True],
        "sigma": [0.01, 0.7, 30],
    }
    last = {f"p{patch}": {"type": "samples", "of": patch + 1, "last": 3} for patch in range(patches)}
    for row in run(lattice(sweep, last, patches=patches, initial=start(patches), generations=3)).to_pylist():
        matrix = twin.kernel_matrix(row["kernel"], row["sigma"], patches, row["boundary"], row["normalize"])
        expected = twin.simulate(start(patches), bellows, matrix, 3)
        np.testing.assert_allclose(np.transpose([row[name] for name in last]), expected, rtol=1e-11, err_msg=str(row))
        totals = expected.sum(axis=1)
        found = [row[name] for name in ("mean", "variance", "minimum", "maximum", "final")]
        np.testing.assert_allclose(
            found, [totals.mean(), totals.var(), totals.min(), totals.max(), totals[-1]], rtol=1e-10
        )


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (5, 1), (2, 2), (3, 7), (6, 6), 1, 2, 3, 9])
def test_grids_neighbours_and_competition_match_the_twin(run, shape):
    chain = isinstance(shape, int)
    rows, columns = (1, shape) if chain else shape
    geometry = {"patches": shape} if chain else {"patches": None, "rows": rows, "columns": columns}
    sweep = {"kernel": ["neighbours", "normal", "laplace"], "boundary": BOUNDARIES} | (
        {} if chain else {"neighbours": [4, 8]}
    )
    last = {f"p{patch}": {"type": "samples", "of": patch + 1, "last": 3} for patch in range(rows * columns)}
    initial = start(rows * columns)
    spec = lattice(
        sweep, last, **geometry, initial=initial.reshape(rows, columns), competition=0.1, dispersal=0.3, generations=3
    )
    for row in run(spec).to_pylist():
        boundary = row["boundary"]
        k = row["neighbours"] if not chain else 1 if shape == 2 and boundary != "dissipative" else 2
        adjacent = twin.adjacency(rows, columns, k, boundary)
        if row["kernel"] == "neighbours":
            matrix = twin.neighbour_matrix(adjacent, k, 0.3)
        else:
            down, across = (twin.kernel_matrix(row["kernel"], 1, length, boundary) for length in (rows, columns))
            matrix = across if chain else np.kron(down, across)
        expected = twin.simulate(initial, bellows, matrix, 3, 0.1 * adjacent)
        np.testing.assert_allclose(np.transpose([row[name] for name in last]), expected, rtol=1e-11, err_msg=str(row))


@settings(max_examples=25)
@given(st.integers(1, 9), st.integers(1, 9), st.floats(-3, 9), st.floats(0, 1))
def test_dispersal_conserves_the_total_where_edges_lose_nothing(run, rows, columns, log_sigma, dispersal):
    sweep = {
        "kernel": ["neighbours", "normal", "laplace"],
        "boundary": ["periodic", "reflecting"],
        "neighbours": [4, 8],
    }
    grid = {"patches": None, "rows": rows, "columns": columns, "initial": start(rows * columns)}
    spec = lattice(sweep, growth="n", **grid, sigma=10**log_sigma, dispersal=dispersal, normalize=True, generations=20)
    np.testing.assert_allclose(run(spec)["final"], grid["initial"].sum(), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "constants", "law"),
    [
        ("ricker", {"r": 2.5}, lambda n: n * np.exp(2.5 * (1 - n))),
        ("beverton-holt", {"lambda": 3, "a": 2}, lambda n: 3 * n / (1 + 2 * n)),
        ("hassell", {"lambda": 9, "a": 2, "b": 3.5}, lambda n: 9 * n / (1 + 2 * n) ** 3.5),
        ("logistic", {"r": 3.7}, lambda n: 3.7 * n * (1 - n)),
        ("n * exp(r * (1 - crowding / K))", {"r": 2, "K": 5}, lambda n: n * np.exp(2 * (1 - n / 5))),
    ],
)
def test_growth_laws(run, name, constants, law):
    assert run(lone_patch(name, generations=2, **constants))["final"][0].as_py() == pytest.approx(
        law(law(0.3)), rel=1e-14
    )


def test_a_front_spreads_from_where_it_starts_and_nowhere_else(run):
    sweep = {"kernel": ["normal", "neighbours"]}
    rows = run(
        lattice(sweep, patches=200, boundary="dissipative", initial=[1] + [0] * 199, dispersal=0.1, generations=5)
    )
    for index in range(2):
        field = states(rows, index)
        assert (field >= 0).all() and field[-1, 3] > 0 and not field[:, 100:].any()


def test_random_starts_are_uniform_and_leave_a_share_empty(run):
    still = {"growth": "n", "kernel": "neighbours", "dispersal": 0, "sigma": None, "generations": 1, "patches": 4000}
    first, second = (
        states(run(lattice(**still, seed=seed, initial={"uniform": [1, 3], "empty": 0.25})))[0] for seed in (0, 1)
    )
    assert (first == 0).sum() == 1000
    assert stats.kstest(first[first > 0], "uniform", (1, 2)).pvalue > 1e-3
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.06


def test_runs_that_diverge_or_die_leave_their_neighbours_alone(run):
    measures = RATIO | {"exponent": {"type": "lyapunov"}}
    rows = run(lone_patch("logistic", {"r": [0.1, 3.9, 5]}, measures))
    assert rows["status"].to_pylist() == ["extinct", "ok", "diverged"]
    assert (
        rows.slice(1, 1).to_pylist()[0].items()
        >= run(lone_patch("logistic", None, measures, r=3.9)).to_pylist()[0].items()
    )
    diverged = rows.to_pylist()[2]
    assert diverged["mean"] is diverged["shift"] is diverged["class"] is diverged["exponent_spectrum"] is None
    series = metasweep.replay(rows, diverged["run_id"])["total"].to_numpy()
    assert abs(series[-2]) < 1e100 <= abs(series[-1]) and f"generation {len(series)}" in diverged["message"]


def test_noise_is_lognormal_and_independent(run):
    # With constant offspring and no dispersal, each abundance is one draw.
    plain = {"growth": "1 + 0 * n", "kernel": "neighbours", "dispersal": 0, "sigma": None, "patches": 100, "noise": 0.3}
    rows = run(lattice(replicates=2, generations=2000, **plain))
    draws, other = np.log(states(rows, 0)), np.log(states(rows, 1))
    error = draws.size**-0.5
    assert abs(draws.mean()) < 4 * error * 0.3**0.5
    assert draws.var() == pytest.approx(0.3, rel=4 * error * 2**0.5)
    assert stats.kstest(draws.ravel() / 0.3**0.5, "norm").pvalue > 1e-3
    for (a, b), power in product([(draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1]), (draws, other)], (1, 2)):
        assert abs(np.corrcoef(a.ravel() ** power, b.ravel() ** power)[0, 1]) < 4 * error
    pinned = run(lattice(replicates=2, noise_seed=5, **plain))
    np.testing.assert_array_equal(states(pinned, 0), states(pinned, 1))
    assert not np.array_equal(states(pinned), states(run(lattice(noise_seed=6, **plain))))


def test_a_longer_run_continues_the_same_path_whatever_is_measured(run):
    short, long = run(lattice(noise=0.01, generations=101)), run(lattice(None, RATIO, noise=0.01, generations=300))
    np.testing.assert_array_equal(states(short), states(long)[:101])
    assert short["run_id"] != long["run_id"]


def test_a_parameter_at_its_default_changes_nothing_even_in_a_mixed_batch(run):
    measures = {"exponent": {"type": "lyapunov", "exponents": 2}}
    mixed = run(lattice({"competition": [0, 0.1], "noise": [0, 0.1]}, measures, normalize=False, boundary="periodic"))
    assert by_id(run(lattice(None, measures)))[0] in by_id(mixed)
