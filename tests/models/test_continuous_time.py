import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

import metasweep
from metasweep.models import twin
from metasweep.models.levins import closed_form
from metasweep.models.levins.chain import Chain, mean_passage_time
from tests.helpers import spec_of, states

SETTLED = {"settled": {"type": "attractor"}}


def test_lotka_volterra_alone_is_logistic_growth(run):
    rows = run(spec_of("lotka-volterra", {"r": 0.7, "a": 2, "patches": 1, "initial": 0.01, "duration": 20}))
    np.testing.assert_allclose(states(rows)[:, 0], 0.5 / (1 + 49 * np.exp(-0.7 * np.arange(1, 21))), rtol=1e-7)


@pytest.mark.parametrize("boundary", ["periodic", "absorbing", "reflecting"])
def test_lotka_volterra_on_a_grid_matches_its_equation(run, boundary):
    initial, adjacent = np.linspace(0.1, 1, 6), twin.adjacency(2, 3, 4, boundary)
    parameters = {"r": 1, "rows": 2, "columns": 3, "competition": 0.4, "dispersal": 0.2, "boundary": boundary}
    rows = run(spec_of("lotka-volterra", parameters | {"initial": initial, "duration": 5}))

    def rate(_, x):
        return x * (1 - x - 0.4 * adjacent @ x) + 0.2 * (adjacent @ x / 4 - x)

    np.testing.assert_allclose(
        states(rows)[-1], solve_ivp(rate, (0, 5), initial, rtol=1e-11, atol=1e-13).y[:, -1], rtol=1e-7
    )


def test_lotka_volterra_settles_evenly_below_the_threshold_and_unevenly_above(run):
    parameters = {"r": 1, "patches": 2, "initial": [0.4, 0.5], "duration": 2000}
    even, uneven = run(spec_of("lotka-volterra", parameters, {"competition": [0.5, 1.5]}, SETTLED)).to_pylist()
    assert even["settled_state"] == pytest.approx([2 / 3, 2 / 3], abs=1e-8)
    assert uneven["settled_state"] == pytest.approx([0, 1], abs=1e-8)
    assert even["last_generation"] == even["settled_time"] < 200


def test_levins_check_values(run):
    row = run(spec_of("levins", {"colonization": 5 / 3, "extinction": 1})).to_pylist()[0]
    assert (row["equilibrium"], row["transient_time"], row["transient_estimate"]) == pytest.approx(
        (0.4, 2.5296, 3.6192), abs=5e-5
    )


@given(st.sampled_from([0, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 1.2, 4]), st.floats(0.01, 1), st.floats(0.005, 0.2))
def test_levins_transient_time_is_the_integral_of_its_equation(c, start, tolerance):
    goal, time = closed_form.equilibrium(c, 1), closed_form.transient_time(c, 1, start, tolerance)
    end = np.clip(start, goal - tolerance, goal + tolerance)
    assert time == pytest.approx(quad(lambda p: 1 / (c * p * (1 - p) - p), start, end)[0], rel=1e-7, abs=1e-12)
    assert closed_form.occupancy(c, 1, start, np.array([time]))[0] == pytest.approx(end, rel=1e-9)


def test_the_two_phase_estimate_by_hand():
    assert closed_form.two_phase_estimate(1, 1, 1, 0.05) == pytest.approx(19)
    assert closed_form.two_phase_estimate(0.8, 1, 1, 0.05) == pytest.approx((4 - 1) / 0.8 + np.log(5) / 0.2)
    assert closed_form.two_phase_estimate(2, 1, 0.01, 0.05) == pytest.approx(np.log(25) + np.log(5))


def test_a_time_that_never_ends_is_censored(run):
    row = run(spec_of("levins", {"colonization": 2, "extinction": 1, "initial": 0})).to_pylist()[0]
    assert (row["transient_time"], row["transient_time_censored"]) == (None, True)


@pytest.mark.parametrize(
    ("c", "start", "goal"), [(5 / 3, 30, 12), (5 / 3, 3, 12), (0.7, 20, 0), (1.6, 20, 11), (1.6, 1, 12)]
)
def test_mean_passage_time_solves_the_chains_linear_equations(c, start, goal):
    chain, generator = Chain(c, 1, 30, start), np.zeros((32, 32))
    for count in range(1, 31):
        up, down = c * count * (30 - count) / 30, count
        generator[count, count - 1 : count + 2] = down, -up - down, up
    inner = np.arange(goal + 1, 31) if start > goal else np.arange(1, goal)
    block = generator[np.ix_(inner, inner)]
    success = np.linalg.solve(-block, generator[inner, goal])
    assert chain.goal == goal
    assert mean_passage_time(chain) == pytest.approx(
        (np.linalg.solve(-block, success) / success)[start - inner[0]], rel=1e-10
    )


def test_stochastic_passages_average_to_the_exact_time_and_replay(run):
    rows = run(
        spec_of(
            "levins", {"colonization": 5 / 3, "extinction": 1, "patches": 30}, {"initial": [0.1, 1]}, replicates=1500
        )
    )
    below, above = metasweep.summarize(rows).to_pylist()
    for group in below, above:
        assert abs(group["passage_time"] - group["passage_time_exact"]) < 2 * (
            group["passage_time_high"] - group["passage_time"]
        )
    assert below["extinct"] > 0 == above["extinct"] and below["passage_time_runs"] == 1500 - below["extinct"]
    last = rows.to_pylist()[-1]
    assert metasweep.replay(rows, last["run_id"]).to_pylist()[-1] == {"time": last["passage_time"], "total": 0.4}
