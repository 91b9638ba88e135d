"""Paths against closed forms and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import metasweep
from metasweep.engine.flow import outputs, tableau
from metasweep.models import twin
from tests.flows.systems import CYCLE, LOGISTIC, cycle_rates, logistic, passage
from tests.helpers import by_id, ode, only, variables


def test_the_tableau_is_scipys():
    from scipy.integrate import DOP853

    def dense(weights):
        return np.array([[own.get(stage, 0) for stage in range(16)] for own in weights])

    assert np.array_equal(dense(tableau.STAGES)[:12, :12], DOP853.A) and np.array_equal(dense(tableau.DENSE), DOP853.D)
    assert np.array_equal(dense(tableau.STAGES)[13:], DOP853.A_EXTRA)
    assert np.array_equal(dense(tableau.ERRORS)[:, :13], [DOP853.E5, DOP853.E3])
    np.testing.assert_allclose(dense(tableau.STAGES).sum(axis=1), tableau.NODES, atol=1e-14)


def test_the_error_falls_with_the_tolerance(run):
    times, tolerances = np.arange(1.0, 41), [1e-12, 1e-10, 1e-8, 1e-6, 1e-4]
    exact = solve_ivp(cycle_rates, (0, 40), [1, 1], "DOP853", times, rtol=3e-14, atol=1e-30).y.T
    rows = run(ode(CYCLE, 1, 40, {"tolerance": tolerances}, phi=3))
    errors = np.array([np.abs(variables(rows, index) / exact - 1).max() for index in range(5)])
    assert (errors < 100 * np.array(rows["tolerance"])).all() and (np.diff(errors) > 0).all()
    assert np.polyfit(np.log(rows["tolerance"]), np.log(errors), 1)[0] == pytest.approx(1, abs=0.2)


def test_the_error_falls_with_a_fixed_step_at_order_eight(run):
    rows = run(ode(LOGISTIC, 0.01, 12, {"step": [0.25, 0.5, 1]}, r=1))
    errors = [np.abs(variables(rows, index)[:, 0] - logistic(0.01, np.arange(1, 13))).max() for index in range(3)]
    assert np.diff(np.log2(errors)) == pytest.approx([8, 8], abs=1)


@settings(max_examples=15)
@given(st.floats(-240, -1), st.floats(0.1, 30))
def test_a_population_returns_from_any_trough_on_time(tmp_path_factory, depth, r):
    spec = ode(LOGISTIC, "x0", 6000, None, passage("x > 0.5"), r=r, x0=10**depth)
    (row,) = metasweep.run(spec, tmp_path_factory.mktemp("trough") / "out", jobs=1).to_pylist()
    assert row["m"] == pytest.approx(np.log(10**-depth - 1) / r, rel=1e-7)


def test_the_interval_the_batch_and_the_horizon_leave_the_path_as_it_is(run, monkeypatch):
    start, measures = {"uniform": [0.1, 2]}, passage("p < 0.01") | {"s": "statistics"}
    whole = variables(run(ode(CYCLE, start, 60, phi=5.5)))
    assert np.array_equal(variables(run(ode(CYCLE, start, 30, phi=5.5, interval=0.1)))[9::10], whole[:30])
    spec = ode(CYCLE, start, 60, {"phi": np.arange(2, 7, 0.125).tolist()}, measures)
    rows = run(spec)
    assert rows["final"][28].as_py() == whole[-1].sum()
    monkeypatch.setattr(outputs, "RECORD_BYTES", 1)
    monkeypatch.setattr(outputs, "_LEAST_OUTPUTS", 3)
    assert by_id(run(spec)) == by_id(rows)


def test_units_do_not_change_a_bit(run):
    scaled = {"h": "h * (1 - 0.3 * h / u) - p * h / (u + h)", "p": "3 * p * h / (u + h) - p"}
    rows = run(ode(scaled, "u", 50, {"u": [2.0**-40, 1, 2.0**30]}))
    assert np.array_equal(variables(rows, 0) * 2.0**40, variables(rows, 1))
    assert np.array_equal(variables(rows, 2) * 2.0**-30, variables(rows, 1))


@pytest.mark.parametrize("solver", ["explicit", "stiff"])
def test_an_absent_species_stays_absent(run, solver):
    (row,) = run(ode(CYCLE, {"h": 1, "p": 0}, 200, None, passage("p > 0"), phi=6, solver=solver)).to_pylist()
    assert row["m_censored"] and row["final"] == pytest.approx(1 / 0.3)


def test_a_variable_that_crosses_zero_or_tends_to_it_stalls_nothing(run):
    rows = run(ode({"x": "v", "v": "1 - x - c * v"}, 0, 2000, {"c": [0, 0.5]}))
    np.testing.assert_allclose(variables(rows)[:, 0], 1 - np.cos(np.arange(1, 2001)), atol=2e-5)
    assert variables(rows, 1)[-1] == pytest.approx([1, 0], abs=1e-12)


def test_a_saturating_response_does_not_lose_a_rare_population(run):
    (row,) = run(ode({"p": "2 * (1 - exp(-p)) - p"}, 1e-30, 100, None, passage("p > 1e-10"))).to_pylist()
    assert row["m"] == pytest.approx(20 * np.log(10), rel=1e-7)


def test_a_front_on_a_chain_is_positive_and_right_in_its_thin_edge(run):
    rows = run(ode(LOGISTIC, "if(patch == 1, 1, 0)", 4, r=0, patches=60, dispersal=2, boundary="absorbing"))
    path, moves = variables(rows), np.eye(60, k=1) + np.eye(60, k=-1)
    # Every term of this series is positive, so the far patches keep their digits.
    terms = [np.eye(60)[0]]
    for power in range(1, 150):
        terms.append(moves @ terms[-1] * 4 / power)
    np.testing.assert_allclose(path[-1], np.exp(-8) * np.sum(terms, axis=0), rtol=1e-6)
    assert (path > 0).all() and path[-1, -1] < 1e-45


@pytest.mark.parametrize("solver", ["explicit", "stiff"])
def test_a_grid_matches_scipy(run, solver):
    start, adjacent = np.linspace(0.1, 2, 36), twin.adjacency(6, 6, 4, "reflecting") / 4
    space = {"rows": 6, "columns": 6, "boundary": "reflecting", "dispersal": {"h": 0.1, "p": 3}}
    rows = run(ode(CYCLE, {"h": start, "p": 1}, 10, phi=3, solver=solver, **space))

    def rates(time, state):
        h, p = state.reshape(2, -1)
        return (cycle_rates(time, (h, p)) + np.array([0.1 * (adjacent @ h - h), 3 * (adjacent @ p - p)])).ravel()

    exact = solve_ivp(rates, (0, 10), np.append(start, np.ones(36)), "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]
    np.testing.assert_allclose(variables(rows)[-1], exact, rtol=1e-6)


def test_on_a_network_emigrants_split_by_weight_and_a_patch_without_links_keeps_them(run):
    Path("links.csv").write_text("from,to,weight\na,b,3\na,c,1\nb,c,2\n")
    rows = run(ode(LOGISTIC, [1, 0.5, 0], 3, r=0, dispersal=0.7, network={"file": "links.csv", "directed": True}))
    generator = 0.7 * np.array([[-1, 0, 0], [0.75, -1, 0], [0.25, 1, 0]])
    np.testing.assert_allclose(variables(rows)[-1], expm(3 * generator) @ [1, 0.5, 0], rtol=1e-8)


@pytest.mark.parametrize(
    ("rate", "gain"),
    [
        ("if(t > 50 and t < 50.001, 1000, 0)", 1),
        ("if(mod(t, 10) < 0.01, 1, 0)", 0.1),
        ("if(sin(t) > 0.9999, 1, 0)", 16 * 2 * np.arccos(0.9999)),
        ("max(0, 1 - 100 * abs(t - 50))", 0.01),
        ("exp(-(t - 50)^2 * 1e4)", np.sqrt(np.pi) / 100),
    ],
)
def test_a_brief_event_is_not_stepped_over_from_rest(run, rate, gain):
    assert run(ode({"x": rate}, 1, 100))["final"][0].as_py() == pytest.approx(1 + gain, rel=1e-8)


@pytest.mark.parametrize("solver", ["explicit", "stiff"])
def test_a_jump_in_the_state_is_located(run, solver):
    rows = run(ode({"x": "if(x > 2, 0.1, 1) * x"}, 1, 3, solver=solver))
    np.testing.assert_allclose(variables(rows)[:, 0], 2 * np.exp(0.1 * (np.arange(1, 4) - np.log(2))), rtol=1e-7)


@pytest.mark.parametrize(("rate", "end"), [("-if(x > 0, 1, 0) + x / 2", 2 * np.log(2)), ("-sqrt(x)", 2)])
def test_a_population_that_reaches_zero_stays_there(run, rate, end):
    (row,) = run(ode({"x": rate}, 1, 100, None, passage("x <= 0") | {"a": "attractor", "s": "statistics"})).to_pylist()
    assert row["m"] == pytest.approx(end, rel=1e-6) and (row["status"], row["final"], row["a"]) == ("extinct", 0, True)
    assert row["s_minimum"] == 0


@pytest.mark.parametrize("solver", ["explicit", "stiff"])
def test_pulses_land_on_their_times_and_an_output_follows_them(run, solver):
    pulses = [{"every": "gap", "set": {"x": "0.7 * x"}}, {"every": 1, "first": 0.25, "set": {"x": "x + 1"}}]
    rows = run(ode(LOGISTIC, 0.5, 3, {"gap": [0.3, 0.7]}, r=1, pulses=pulses, interval=0.1, solver=solver))
    for index, gap in enumerate([6, 14]):
        x, path = 0.5, []
        for tick in range(1, 61):
            x = logistic(x, 0.05) * (0.7 if tick % gap == 0 else 1) + (tick % 20 == 5)
            path.append(x)
        np.testing.assert_allclose(variables(rows, index)[:, 0], path[1::2], rtol=2e-7)


def test_van_der_pol_is_stiff(run):
    spec = ode({"x": "y", "y": "1000 * (1 - x^2) * y - x"}, {"x": 2, "y": 0}, 900, None, passage("x < 0"))
    (row,) = run(spec).to_pylist()
    assert (row["status"], row["m"]) == ("failed", None) and "solver: stiff" in row["message"]
    assert run(spec, set={"solver": "stiff", "tolerance": 1e-7})["m"][0].as_py() == pytest.approx(807.0847, abs=1e-4)


def test_a_blow_up_ends_its_run_alone_and_is_beyond_any_bound(run):
    rows = run(ode({"x": "x^2"}, "x0", 5, {"x0": [0.1, 0.8]}, passage("x > 1e200")))
    calm, wild = rows.to_pylist()
    assert (calm["status"], calm["m_censored"], calm["final"]) == ("ok", True, pytest.approx(0.2))
    assert (wild["status"], wild["m"]) == ("diverged", pytest.approx(1.25)) and "finite time" in wild["message"]


@pytest.mark.parametrize("rate", ["-sqrt(max(x, 0))", "-sqrt(x)", "if(x > 0, -x^0.5, 0)"])
@pytest.mark.parametrize("step", [0.013, 0.3])
def test_a_root_reaches_zero_within_a_given_step_and_stays_there(run, rate, step):
    """x = (√x₀ - t / 2)², and y is its integral, a unit of time late."""
    written, starts = {"x": rate, "y": "lag(x, 1)"}, [0.5, 1, 2, 3, 4]
    measures = {name: {"type": "statistics", "of": name} for name in "xy"}
    spec = ode(written, {"x": "x0", "y": 0}, 6, {"x0": starts}, measures, step=step)
    rows = run(spec).sort_by("x0").to_pylist()
    assert [(row["x_final"], row["x_minimum"]) for row in rows] == [(0, 0)] * len(starts)
    assert [row["y_final"] for row in rows] == pytest.approx([x + 2 / 3 * x**1.5 for x in starts], rel=1e-4)
    assert only(run(spec | {"sweep": {"x0": [2.0]}}))["y_final"] == rows[2]["y_final"]


@pytest.mark.parametrize("step", [{}, {"step": 0.1}])
def test_a_root_of_what_turns_negative_is_undefined_and_no_blow_up(run, step):
    row = only(run(ode({"x": "-0.3", "y": "sqrt(x)"}, 1, 5, **step)))
    assert row["status"] == "diverged" and "undefined or infinite at time 3.33333" in row["message"]


@pytest.mark.parametrize("start", [0.01, 0.99])
def test_a_step_that_is_far_too_long_is_split_and_makes_no_passage_or_peak(run, start):
    rates = np.geomspace(0.5, 300, 40)
    measures = passage("x < 0.001") | {"s": "statistics", "half": {"type": "passage", "when": "x > 0.995"}}
    rows = run(ode(LOGISTIC, start, 30, {"r": rates}, measures, step=1)).sort_by("r")
    assert set(rows["status"].to_pylist()) == {"ok"} and all(rows["m_censored"].to_pylist())
    assert np.array(rows["s_maximum"]) == pytest.approx(1, abs=1e-3)
    assert np.array(rows["half"]) == pytest.approx(np.log(199 * (1 - start) / start) / rates, rel=0.01)


def test_a_given_step_follows_a_fast_decay_and_a_blow_up(run):
    rates = np.geomspace(1, 100, 30)
    decayed = run(ode({"x": "-r * x"}, 1, 4, {"r": rates}, step=1)).sort_by("r")
    np.testing.assert_allclose(decayed["final"], np.exp(-4 * rates), rtol=2e-3)
    rows = run(ode({"x": "r * x^2 - x"}, 0.6, 5, {"r": [2, 3, 5], "step": [0.001, 0.1]}, passage("x < 0.01")))
    assert rows["m"].null_count == 6 and all("blows up" in own for own in rows["message"].to_pylist())


def test_sliding_is_named_and_a_fixed_step_follows_it(run):
    spec = ode({"x": "x * (1 - x) - if(x > 0.5, 1, 0)"}, 0.1, 10)
    (row,) = run(spec).to_pylist()
    assert row["status"] == "failed" and "2.1972246 the state slides" in row["message"]
    assert run(spec, set={"step": 0.01})["final"][0].as_py() == pytest.approx(0.5, abs=0.01)


def test_what_cannot_be_followed_says_why(run):
    def ending(spec):
        (row,) = run(spec).to_pylist()
        return f"{row['status']}: {row['message']}"

    assert "diverged: a rate became undefined or infinite at time 0.6137" in ending(ode({"x": "-sqrt(x) - 1"}, 1, 5))
    assert "failed: x sank below what a float can hold" in ending(ode({"x": "(t - 40) * x"}, 1, 100))


def test_a_variable_at_rest_stays_so_beside_one_that_moves_slowly(run):
    slow = {"x": "x * (1 - x / 10) - 2.7 * x^2 / (1 + x^2)", "y": "-g * y"}
    rows = run(ode(slow, {"x": 0.5, "y": 1}, 3000, {"g": [0.001, 0.003, 0.01, 0.03]}))
    for index in range(4):
        assert np.ptp(variables(rows, index)[100:, 0]) < 1e-9


def test_a_front_whose_edge_leaves_the_range_of_numbers_is_not_stiff(run):
    """The total of an invasion that dispersal alone limits grows exactly exponentially."""
    row = only(run(ode({"x": "x"}, "if(patch == 1, 1, 0)", 6, patches=600, dispersal=1)))
    assert row["status"] == "ok" and row["final"] == pytest.approx(np.exp(6))


def test_a_large_state_is_found_stiff_after_fewer_tries(run):
    """At a rate of 3,000 a stable step is about 1/1,000, so under 32,768 tries would reach the end."""
    row = only(run(ode({"x": "3000 * (2 + cos(t) - x)"}, 1, 20, patches=8192, dispersal=0.1)))
    assert row["status"] == "failed" and "stiff by time" in row["message"]
