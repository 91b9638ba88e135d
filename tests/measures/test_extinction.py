"""Dying out, against troughs; and what the other measures make of it."""

import math

import numpy as np
import pytest

import metasweep
from metasweep.measures.base import VANISHED
from metasweep.plugins import model
from tests.helpers import lone_patch, spec_of, states
from tests.measures.test_rest import IN_UNITS, answers, rest

CHAOS = {"life": {"type": "chaos-lifetime", "window": 200, "hold": 200}, "exponent": {"type": "lyapunov"}}
PAIR = {"patches": 2, "dispersal": 0.4, "initial": {"uniform": [0, 2]}, "generations": 5000, "replicates": 40}
ALLEE = "n * exp(r * (1 - n)) * n / (n + theta)"


def test_a_trough_is_not_extinction(run):
    rows = run(lone_patch("ricker", {"r": [6, 7]}, CHAOS, **PAIR))
    assert set(rows["status"].to_pylist()) == {"ok"} and (rows["final"].to_numpy() < 1e-30).sum() > 30
    assert all(rows["life_censored"].to_pylist())


def test_a_crash_counts_in_full_towards_the_exponent(run):
    rows = run(lone_patch("ricker", None, CHAOS, r=7.2, generations=3000))
    n = np.append(0.3, states(rows)[:-1, 0])
    logs = np.log(np.abs(1 - 7.2 * n)) + 7.2 * (1 - n)
    assert logs.min() < VANISHED and rows["exponent"][0].as_py() == pytest.approx(logs.mean(), abs=1e-9)


def test_death_by_underflow_is_called_that_and_ends_the_chaos(run):
    rows = run(lone_patch("ricker", None, CHAOS | rest(), r=8, **PAIR))
    for index, row in list(enumerate(rows.to_pylist()))[::8]:
        assert row["life"] <= np.flatnonzero(states(rows, index).any(axis=1))[-1] + 1
    for row in rows.to_pylist():
        assert (row["status"], row["life_censored"], row["exponent"]) == ("extinct", False, None)
        assert "died by underflow" in row["message"]
    assert set(answers(rows)) == {(False, "unstable", None)}
    assert metasweep.survival(rows, response="life", at=[4000])["survival"].to_pylist() == [0]


def test_equivalent_formulas_die_alike(run):
    formulas = ["max(0, r*n*(1-n))", "max(r*n*(1-n), 0)", "-min(0, r*n*(n-1))"]
    starts = {"initial": np.linspace(0.03, 0.97, 12).tolist()}
    found = [run(lone_patch(formula, starts, CHAOS, r=4.01, generations=4000)) for formula in formulas]
    columns = ["life", "life_censored", "exponent", "status", "message"]
    assert found[0].select(columns).to_pylist() == found[1].select(columns).to_pylist()
    assert found[0].select(columns).to_pylist() == found[2].select(columns).to_pylist()
    for index, row in enumerate(found[0].to_pylist()):
        assert row["life"] == (states(found[0], index) > 0).sum() and "underflow" not in row["message"]


def test_the_slope_at_a_kink_is_that_of_a_small_rise(run):
    for formula in "max(0, r*n*(1-n))", "max(r*n*(1-n), 0)", "(r*n*(1-n) + abs(r*n*(n-1))) / 2":
        row = run(lone_patch(formula, None, CHAOS, r=3, initial=0)).to_pylist()[0]
        assert row["exponent"] == pytest.approx(math.log(3))


@pytest.mark.parametrize(
    "measures", [{}, {"rest": "attractor"}, {"rest": {"type": "attractor", "tolerance": 1e-6}}, {"life": CHAOS["life"]}]
)
def test_a_run_that_dies_out_is_extinct_whichever_measure_ends_it(run, measures):
    rows = run(lone_patch("logistic", {"r": [0.5, 0.9, 0.995, 1.01, 2.5]}, measures, generations=6000))
    assert rows["status"].to_pylist() == ["extinct"] * 3 + ["ok"] * 2
    if "rest" in measures:
        assert all(rows["rest"].to_pylist())
        assert metasweep.attractors(rows, by=[], where="r<1")["attractors"].to_pylist() == [1]


def test_a_small_or_once_huge_population_is_not_extinct(run):
    assert run(lone_patch(IN_UNITS, None, r=1, K=1e-40, initial=3e-41))["status"].to_pylist() == ["ok"]
    assert run(lone_patch("beverton-holt", None, a=1, initial=1e40, **{"lambda": 2}))["status"].to_pylist() == ["ok"]


def test_noise_that_drives_a_decline_kills(run):
    rows = run(lone_patch("logistic", None, r=0.9, noise=0.01, generations=500, replicates=20))
    assert set(rows["status"].to_pylist()) == {"extinct"}


def test_a_signed_total_of_zero_is_not_extinction(run):
    row = run(lone_patch("-n", None, rest(), patches=2, initial=[1, 0], dispersal=0)).to_pylist()[0]
    assert (row["status"], row["cycle"]) == ("ok", 2)
    row = run(lone_patch("1 - a * n**2", None, rest(), a=1, initial=1, generations=201)).to_pylist()[0]
    assert (row["final"], row["status"], row["cycle"]) == (0, "ok", 2)


def test_minus_infinity_is_the_floor_and_never_part_of_an_average(run):
    dying = run(lone_patch(ALLEE, None, CHAOS, r=3.9, theta=0.02, generations=1000)).to_pylist()[0]
    assert (dying["status"], dying["exponent"], dying["life_censored"]) == ("extinct", VANISHED, False)
    cycling = run(lone_patch("1 - a * n**2", None, CHAOS, a=1, initial=1, generations=1000))
    assert cycling["exponent"].to_pylist() == [VANISHED]


def test_a_start_on_the_critical_point_is_as_chaotic_as_any(run):
    row = run(lone_patch("logistic", None, CHAOS, r=3.9, initial=0.5, generations=2000)).to_pylist()[0]
    assert row["exponent"] == pytest.approx(0.495, abs=0.03) and row["life_censored"]


@model("ricker-in-python")
def ricker_in_python(r: float, generations: int):
    n = 0.3
    while True:
        yield (n := n * math.exp(r * (1 - n)))


@model("with-immigrants")
def with_immigrants(rng, arrivals: float, generations: int = 300):
    n = 5
    while True:
        yield (n := rng.poisson(0.7 * n + arrivals))


def test_a_series_from_python_is_extinct_only_if_it_stays_down(run):
    troughs = run(spec_of("ricker-in-python", {"r": 6}, {"generations": list(range(300, 360))}))
    assert set(troughs["status"].to_pylist()) == {"ok"} and min(troughs["final"].to_pylist()) < 1e-30
    declining, crashing = run(spec_of("ricker-in-python", {"generations": 600}, {"r": [-0.1, 7.8]})).to_pylist()
    assert (declining["status"], crashing["status"]) == ("extinct", "extinct") and "underflow" in crashing["message"]
    rows = run(spec_of("with-immigrants", {}, {"arrivals": [0, 0.3]}, replicates=50)).to_pydict()
    assert rows["status"] == ["extinct"] * 50 + ["ok"] * 50 and 0 in rows["final"][50:]


def test_the_status_is_the_same_under_every_measure(run):
    sweep = {"r": {"from": 7.3, "to": 9, "count": 300}}
    statuses = [run(lone_patch("ricker", sweep, own))["status"] for own in ({}, {"rest": "attractor"}, rest())]
    assert statuses[0] == statuses[1] == statuses[2] and set(statuses[0].to_pylist()) == {"ok", "extinct"}


def test_a_patch_that_underflows_alone_is_named(run):
    row = run(lone_patch("ricker", None, rest(), r=1.5, patches=2, initial=[0.3, 600])).to_pylist()[0]
    assert (row["status"], row["rest_reason"]) == ("ok", "unstable")
    assert "patch 2 is empty, perhaps by underflow" in row["message"]


def test_noise_can_kill_a_run_long_after_a_measure_ended_it(run):
    spec = lone_patch("r * n * n / (1 + n * n)", r=3, noise=0.1, initial=2.6, generations=20_000, replicates=60)
    whole, ended = run(spec), run(spec | {"measures": {"life": CHAOS["life"]}})
    assert ended["status"] == whole["status"] and max(ended["last_generation"].to_pylist()) < 2000
    assert set(whole["status"].to_pylist()) == {"ok", "extinct"}


def test_a_run_that_never_moves_has_no_chaos(run):
    unstable = run(lone_patch("ricker", None, CHAOS, r=3, initial=1, generations=1000)).to_pylist()[0]
    neutral = run(lone_patch("n", None, CHAOS, patches=3, dispersal=0.1, generations=1000)).to_pylist()[0]
    assert [(row["life"], row["life_censored"]) for row in (unstable, neutral)] == [(0, False)] * 2
