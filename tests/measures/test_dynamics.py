import math
import tracemalloc

import numpy as np
import pytest
from scipy import signal

import metasweep
from metasweep.engine import trajectories
from metasweep.measures.lyapunov import kaplan_yorke
from metasweep.measures.spectrum import Spectrum
from metasweep.models import twin
from tests.helpers import RATIO, by_id, lattice, lone_patch, spec_of, states

LAMBDA = math.exp(2.3)
COMPETING = {
    "growth": "beverton-holt",
    "lambda": LAMBDA,
    "a": 1,
    "kernel": "neighbours",
    "sigma": None,
    "dispersal": 0.05,
}
EVERY = RATIO | {
    "exponent": {"type": "lyapunov", "exponents": 2, "burn_in": 33},
    "lifetime": {"type": "chaos-lifetime", "window": 17, "hold": 40},
    "cycle": {"type": "period", "longest": 12},
    "settled": {"type": "attractor"},
    "colour": {"type": "spectrum", "of": 2, "burn_in": 11, "segment": 32},
    "tail": {"type": "samples", "last": 50},
    "growth_of_waves": {"type": "stability"},
}


def exponents(count, burn_in=0):
    return {"m": {"type": "lyapunov", "exponents": count, "burn_in": burn_in}}


def test_the_logistic_map_at_four_has_ln_two(run):
    row = run(lone_patch("logistic", None, exponents(1), r=4, generations=100_000)).to_pylist()[0]
    assert row["m"] == pytest.approx(math.log(2), abs=1e-3)
    assert (row["m_positive"], row["m_dimension"]) == (1, 1)


def test_a_superstable_orbit_and_an_extinct_run_have_defined_exponents(run):
    extinct, superstable = run(
        lone_patch("logistic", {"r": [0.5, 2]}, exponents(1, 1500), initial=0.5, generations=2000)
    ).to_pylist()
    assert superstable["m"] == pytest.approx(math.log(1e-150))
    assert (extinct["status"], extinct["m"]) == ("extinct", pytest.approx(math.log(0.5)))
    empty = run(lone_patch("bellows", None, exponents(1), initial=0, a=1, b=0.5, **{"lambda": 3}))
    assert empty["m"][0].as_py() == pytest.approx(math.log(3))


def jacobian(n, spread, crowd):
    crowding = crowd @ n
    below = 1 + crowding**4.8
    return spread @ (np.diag(7 / below) - (7 * n * 4.8 * crowding**3.8 / below**2)[:, None] * crowd)


def test_the_spectrum_at_an_equilibrium_is_the_jacobians(run):
    rows = run(
        lattice(
            None, exponents(5, 3000), **COMPETING, patches=5, competition=0.3, boundary="absorbing", generations=4000
        )
    )
    n, adjacent = states(rows)[-1], twin.adjacency(1, 5, 2, "absorbing")
    crowd = np.eye(5) + 0.3 * adjacent
    growth = np.diag(LAMBDA / (1 + crowd @ n)) - (LAMBDA * n / (1 + crowd @ n) ** 2)[:, None] * crowd
    moduli = np.abs(np.linalg.eigvals(twin.neighbour_matrix(adjacent, 2, 0.05) @ growth))
    np.testing.assert_allclose(rows["m_spectrum"][0].as_py(), np.log(np.sort(moduli)[::-1]), atol=1e-8)
    assert rows["m_dimension"][0].as_py() == 0


def test_a_full_spectrum_sums_to_the_mean_log_determinant(run):
    initial, chain = np.linspace(0.2, 2, 6), {"patches": 6, "sigma": 0.2, "competition": 0.02, "generations": 500}
    rows = run(lattice(None, exponents(6), **chain, initial=initial))
    spread, crowd = (
        twin.kernel_matrix("normal", 0.2, 6, "periodic"),
        np.eye(6) + 0.02 * twin.adjacency(1, 6, 2, "periodic"),
    )
    logs = [np.linalg.slogdet(jacobian(n, spread, crowd))[1] for n in [initial, *states(rows)[:-1]]]
    assert sum(rows["m_spectrum"][0].as_py()) == pytest.approx(np.mean(logs), abs=1e-9)


def test_noise_enters_the_tangents(run):
    row = run(lone_patch("n", None, exponents(1), noise=0.1, initial=1)).to_pylist()[0]
    assert row["m"] == pytest.approx(math.log(row["final"]) / 200, abs=1e-12)


def test_the_coastlines_exponents_at_rest_are_the_jacobians(run):
    parameters = {"growth": "ricker", "r": 1.6, "D": 30, "nodes": 21, "initial": 1, "generations": 3000}
    rows = run(spec_of("coastline", parameters, None, exponents(3, 2000)))
    n, (nodes, weights) = states(rows)[-1], twin.quadrature("gauss", 21)
    matrix = twin.coastline_matrix(30, nodes, nodes, weights) * (1 - 1.6 * n) * np.exp(1.6 * (1 - n))
    np.testing.assert_allclose(
        rows["m_spectrum"][0].as_py(), np.log(np.sort(np.abs(np.linalg.eigvals(matrix)))[:-4:-1]), atol=1e-8
    )


def test_the_dimension_by_hand_and_its_absence_with_a_reason(run):
    np.testing.assert_array_equal(
        kaplan_yorke(np.array([[1, 0.5, -3], [1, 0, -0.5], [-1, -2, -3]]), 9), [2.5, np.nan, 0]
    )
    row = run(lattice(None, exponents(1), sigma=9)).to_pylist()[0]
    assert row["m"] > 0 and row["m_dimension"] is None and "raise exponents" in row["message"]


@pytest.mark.parametrize("estimator", ["cumulative", "window"])
def test_lifetimes_follow_their_definition_and_stop_the_run(run, estimator):
    # In its period-3 window, the logistic map is chaotic for a while first.
    measures = {"life": {"type": "chaos-lifetime", "estimator": estimator, "window": 30, "hold": 50}}
    sweep = {"r": [3.832, 3.9], "initial": [0.11, 0.23, 0.31, 0.42, 0.77]}
    full, stopped = (run(lone_patch("logistic", sweep, own, generations=900)) for own in (measures | RATIO, measures))
    for index, (row, early) in enumerate(zip(full.to_pylist(), stopped.to_pylist(), strict=True)):
        logs = np.log(np.abs(row["r"] * (1 - 2 * np.append(row["initial"], states(full, index)[:-1, 0]))))
        negative = (np.cumsum(logs) if estimator == "cumulative" else np.convolve(logs, np.ones(30))[:900]) < 0
        held = np.flatnonzero(np.convolve(negative, np.ones(50), "valid") == 50)
        assert (
            (row["life"], row["life_censored"])
            == (early["life"], early["life_censored"])
            == ((held[0], False) if len(held) else (900, True))
        )
        assert (row["last_generation"], early["last_generation"]) == (900, min(row["life"] + 50, 900))
        assert early["mean"] == pytest.approx(states(full, index)[: early["last_generation"]].mean(), rel=1e-12)
    assert set(stopped["life_censored"].to_pylist()) == {False, True}


def test_streaming_measures_keep_no_series(run):
    measures = exponents(1) | {"life": {"type": "chaos-lifetime"}, "cycle": {"type": "period", "longest": 4}}
    peaks = []
    for generations in 1000, 200_000, 2_000_000:
        tracemalloc.start()
        run(lone_patch("logistic", None, measures, r=3.9, generations=generations))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 10e6


def test_periods_of_the_logistic_map(run):
    rows = run(
        lone_patch(
            "logistic",
            {"r": [2.9, 3.2, 3.5, 3.832, 3.9]},
            {"cycle": {"type": "period", "tolerance": 1e-8}},
            generations=3000,
        )
    )
    assert rows["cycle"].to_pylist() == [1, 2, 4, 3, None]
    x, reached = states(rows, 2)[:, 0], rows["cycle_time"][2].as_py()
    assert np.flatnonzero(np.abs(x[4:] - x[:-4]) > 1e-8)[-1] + 2 == reached


def test_a_cycle_out_of_phase_has_period_two_though_its_total_is_constant(run):
    low, high = (4.2 + np.array([-1, 1]) * math.sqrt(0.2 * 4.2)) / 6.4
    row = run(
        lone_patch("logistic", None, {"cycle": {"type": "period"}}, r=3.2, patches=2, initial=[low, high])
    ).to_pylist()[0]
    assert row["cycle"] == 2 and row["variance"] < 1e-20


def test_an_attractor_is_the_state_at_first_rest(run):
    spec = lattice(
        None,
        {"settled": {"type": "attractor", "tolerance": 1e-10}},
        40,
        **COMPETING,
        patches=20,
        competition=0.9,
        generations=700,
    )
    rows, unstopped = run(spec), run(spec | {"measures": {}})
    for index, row in list(enumerate(rows.to_pylist()))[::4]:
        field = states(unstopped, index)
        resting = np.flatnonzero(np.abs(np.diff(field, axis=0)).max(axis=1) <= 1e-10) + 1
        expected = (True, resting[0] + 1, field[resting[0]].tolist()) if len(resting) else (False, None, None)
        assert (row["settled"], row["settled_time"], row["settled_state"]) == expected
    assert set(rows["settled"].to_pylist()) == {False, True}


@pytest.mark.parametrize("segment", [64, 75])
def test_the_spectrum_is_scipys(run, segment):
    measures = {"colour": {"type": "spectrum", "of": 3, "burn_in": 50, "segment": segment}}
    rows = run(lattice(None, measures, **COMPETING, noise=0.05, competition=0.5, generations=1000))
    frequencies, power = (own[1 : (segment + 1) // 2] for own in signal.welch(states(rows)[50:, 2], nperseg=segment))
    assert rows["colour"][0].as_py() == pytest.approx(np.polyfit(np.log(frequencies), np.log(power), 1)[0], rel=1e-10)


@pytest.mark.parametrize(("shape", "k"), [((1, 2), 1), ((1, 7), 2), ((4, 6), 4), ((4, 6), 8)])
def test_stability_is_the_closed_form(run, shape, k):
    geometry = (
        {"patches": shape[1]} if k < 4 else {"patches": None, "rows": shape[0], "columns": shape[1], "neighbours": k}
    )
    sums = np.linalg.eigvalsh(twin.adjacency(*shape, k, "periodic"))
    for row in run(
        lattice({"competition": [0, 0.3, 0.9]}, {"m": {"type": "stability"}}, **COMPETING, **geometry)
    ).to_pylist():
        alpha = row["competition"]
        roots = (0.95 + 0.05 * sums / k) * (1 - (LAMBDA - 1) / LAMBDA * (1 + alpha * sums) / (1 + k * alpha))
        assert row["m"] == pytest.approx(np.abs(roots).max(), rel=1e-12)


def test_stability_with_a_kernel_that_is_not_normalised_and_without_a_living_state(run):
    measures, spread = {"m": {"type": "stability"}}, twin.kernel_matrix("laplace", 0.4, 10, "periodic")
    n = np.full(10, (7 * spread[0].sum() - 1) ** (1 / 4.8))
    expected = np.abs(np.linalg.eigvals(jacobian(n, spread, np.eye(10)))).max()
    assert run(lattice(None, measures, kernel="laplace", sigma=0.4))["m"][0].as_py() == pytest.approx(
        expected, rel=1e-11
    )
    assert run(lone_patch("logistic", None, measures, r=0.6))["m"][0].as_py() == pytest.approx(0.6)


def test_no_measure_depends_on_how_the_generations_are_cut_up(run, monkeypatch):
    spec = lattice({"sigma": [0.3, 1, 2, 9], "noise": [0, 0.01]}, EVERY, 2, generations=400)
    whole = by_id(run(spec))
    monkeypatch.setattr(trajectories, "RECORD_BYTES", 13_000)
    assert by_id(run(spec)) == whole


@pytest.mark.parametrize("level", [0, 1])
def test_every_measure_copes_with_a_constant(run, level):
    row = run(lone_patch("n", None, EVERY, patches=2, initial=level)).to_pylist()[0]
    assert (row["shift_ratio"], row["cycle"], row["settled_time"], row["colour"]) == (1, 1, 1, None)
    assert row["tail"] == [2 * level] * 50 and row["exponent"] == pytest.approx(0, abs=1e-15)
    assert metasweep.summarize(run(lone_patch("n", None, EVERY, patches=2, initial=level)))["runs"].to_pylist() == [1]


def test_the_rounding_of_a_cycle_has_no_colour(run):
    rows = run(
        lone_patch("ricker", {"r": [2.2, 2.4, 3]}, {"m": {"type": "spectrum", "burn_in": 1000}}, generations=2000)
    )
    assert rows["m"].is_null().to_pylist() == [True, True, False]


def test_no_cycle_has_a_colour_whatever_its_period(run):
    measures = {"m": {"type": "spectrum", "burn_in": 3000}, "cycle": {"type": "period"}}
    rows = run(lone_patch("logistic", {"r": [2.8, 3.2, 3.5, 3.63, 3.74, 3.83, 3.9]}, measures, generations=6000))
    assert rows["cycle"].to_pylist() == [1, 2, 4, 6, 5, 3, None]
    assert (
        rows["m"].is_null().to_pylist() == [True] * 6 + [False] and "every 5 generations" in rows["message"][4].as_py()
    )


def test_lines_have_no_colour_but_very_red_noise_has():
    t, noise = np.arange(4096), np.random.default_rng(0).normal(size=4096)
    series = np.array(
        [np.sin(t) + np.sin(t * 0.618), 1 + (-0.995) ** t, np.sin(t) + 1e-9 * noise, noise, noise.cumsum()]
    )
    spectrum = Spectrum()
    assert sorted(spectrum.without_slope(series, spectrum.power(series)[1])) == [0, 1, 2]


def test_stability_finds_the_largest_equilibrium_beside_a_fold(run):
    grazing = "n + 0.01 * (n * (1 - n / K) - c * n**2 / (1 + n**2))"
    # The fold for K = 10, then the cusp, where all three equilibria meet.
    for capacity, pressures in (
        (10, [2.599, 2.6, 2.601, 2.603, 2.60436, 2.60437]),
        (5.2, np.linspace(1.5403, 1.5405, 21)),
    ):
        for row in run(lone_patch(grazing, {"c": list(pressures)}, {"m": "stability"}, K=capacity)).to_pylist():
            roots = np.roots([-1 / capacity, 1, -1 / capacity - row["c"], 1])
            n = roots[roots.imag == 0].real.max()
            slope = 1 + 0.01 * (1 - 2 * n / capacity - 2 * row["c"] * n / (1 + n * n) ** 2)
            assert row["m"] == pytest.approx(slope, abs=1e-9)


def test_stability_passes_over_a_pole_and_a_change_that_rounding_hides(run):
    assert run(lone_patch("n + (1 - n) / (3 - n)", None, {"m": "stability"}))["m"][0].as_py() == pytest.approx(0.5)
    assert run(lone_patch("n + 1 / (1 + n)", None, {"m": "stability"}))["m"].to_pylist() == [None]
