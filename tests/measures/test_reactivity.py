"""Reactivity against closed forms and plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import metasweep
from metasweep.measures.reactivity import answer
from tests.flows.systems import CYCLE
from tests.helpers import equations, lattice, ode

REACTIVITY = {"m": "reactivity"}


def test_a_triangular_flow_has_its_closed_form():
    found = answer(np.array([[-1.0, 10], [0, -2]]), continuous=True)
    assert found[:4] == pytest.approx([(101**0.5 - 3) / 2, 1, 2.563493, 0.662675], abs=5e-7)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans())
def test_no_time_has_more_amplification_than_the_peak(seed, continuous):
    generator = np.random.default_rng(seed)
    matrix = generator.normal(size=(3, 3)) * np.exp(generator.normal(size=(3, 3)))
    values = np.linalg.eigvals(matrix)
    matrix = matrix - (values.real.max() + 0.1) * np.eye(3) if continuous else 0.95 * matrix / abs(values).max()
    found, step = answer(matrix, continuous), expm(matrix / 200) if continuous else matrix
    powers = [np.eye(3)]
    for _ in range(6000 if continuous else 300):
        powers.append(step @ powers[-1])
    assert found.resilience == pytest.approx(0.1 if continuous else -np.log(0.95))
    assert found.peak == pytest.approx(np.linalg.norm(powers, 2, axis=(1, 2)).max(), rel=2e-3 if continuous else 1e-9)


def test_predator_and_prey_at_their_equilibrium_even_before_the_run_is_there(run):
    for row in run(ode(CYCLE, 1, 15, {"duration": [15, 500]}, REACTIVITY, phi=1.5)).to_pylist():
        found = [row[f"m{end}"] for end in ("", "_resilience", "_peak", "_peak_time")]
        assert row["m_state"] == [2, 1.2] and found == pytest.approx([0.120078, 1 / 6, 1.20522, 2.492], rel=2e-5)


def test_a_map_with_a_lag_and_an_unstable_equilibrium(run):
    delayed = {"n": "n * exp(r * (1 - lag(n, 1)))"}
    stable, unstable = run(equations(delayed, 0.5, 300, {"r": [0.6, 1.1]}, REACTIVITY)).to_pylist()
    assert stable["m"] == pytest.approx(np.log(np.linalg.norm([[1, -0.6], [1, 0]], 2)))
    assert [row["m_resilience"] for row in (stable, unstable)] == pytest.approx(-np.log([0.6, 1.1]) / 2)
    assert unstable["m_peak"] is None and "does not attract" in unstable["message"]


def test_a_lattice_agrees_with_its_waves(run):
    (row,) = run(lattice(None, REACTIVITY | {"waves": "stability"}, b=1.5, sigma=0.3)).to_pylist()
    assert row["m_resilience"] == pytest.approx(-np.log(row["waves"])) and (row["m_peak"], row["m_peak_time"]) == (1, 0)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (equations({"n": "n / 2 + sin(t)"}, 1, measures=REACTIVITY), "with t"),
        (equations({"n": "poisson(n)"}, 1, measures=REACTIVITY), "with draws"),
        (ode({"n": "-lag(n, 1)"}, 1, 10, None, REACTIVITY), "with a lag"),
        (lattice(None, REACTIVITY, patches=201), "at most 200"),
    ],
)
def test_what_has_no_such_answer_is_refused(run, spec, cause):
    with pytest.raises(metasweep.InputError, match=cause):
        run(spec)


def test_the_nearest_equilibrium_from_a_deep_trough(run):
    epidemic = {"S": "1e-4 * (1 - S) - 0.5 * S * I", "I": "0.5 * S * I - 0.1001 * I"}
    (row,) = run(ode(epidemic, {"S": 0.9, "I": 0.01}, 2300, None, REACTIVITY)).to_pylist()
    assert row["m_state"] == pytest.approx([0.2002, 2e-4 * (1 / 0.2002 - 1)])


def test_constant_recruitment_has_a_peak_though_its_resilience_is_infinite(run):
    stages = {"j": "50", "a": "4 * j", "s": "30 * a"}
    (row,) = run(equations(stages, 1, 20, None, REACTIVITY)).to_pylist()
    assert (row["m"], row["m_peak"], row["m_peak_time"]) == pytest.approx((np.log(30), 120, 2))
    assert row["m_resilience"] is None and "resilience is infinite" in row["message"]
