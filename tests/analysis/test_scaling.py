"""Scaling laws against closed forms, scipy's own likelihoods and simulated lifetimes."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import metasweep
from metasweep import InputError
from metasweep.analysis.gamma_times import outlasting
from metasweep.analysis.mean_times import mean_times
from tests.helpers import cli_rows, equations

GAPS = np.geomspace(1e-4, 1e-1, 7)


def laws(x, times, **options):
    columns = {"x": x, "t": times} | ({"t_censored": options.pop("cut")} if "cut" in options else {})
    return {row["law"]: row for row in metasweep.scaling(columns, "t", "x", **options).to_pylist()}


def covers(row, name, truth):
    return row[f"{name}_low"] <= truth <= row[f"{name}_high"]


def lifetimes(horizon, delay=0, runs=300):
    x = np.repeat(GAPS, runs)
    times = delay + np.random.default_rng(0).exponential(10 / np.sqrt(x) - delay)
    return x, np.minimum(times, horizon), times > horizon


@settings(max_examples=12)
@given(st.floats(-50, 50), st.floats(0.2, 3), st.sampled_from([-1, 1]), st.floats(-3, 3), st.integers(1, 3))
def test_an_exact_critical_law_is_found_on_either_side_in_any_units(place, exponent, side, decades, copies):
    unit, gaps = 10**decades, np.repeat(GAPS, copies)
    found = laws(unit * (place + side * gaps), unit * gaps**-exponent)
    best = found["critical"]
    assert best["aic"] < found["exponential"]["aic"]  # at x_c = 0, the power law is the same law
    assert best["exponent"] == pytest.approx(exponent, rel=1e-5)
    assert best["critical"] / unit == pytest.approx(place, abs=1e-8)


@pytest.mark.parametrize(
    ("law", "times"), [("power", lambda x: 3 * x**1.7), ("exponential", lambda x: np.exp(1.7 * x))]
)
def test_the_other_exact_laws_come_first(law, times):
    x = np.arange(1.0, 8)
    name, best = next(iter(laws(x, times(x)).items()))
    assert (name, best["critical"]) == (law, None) and best["exponent"] == pytest.approx(1.7)


def test_single_censored_times_get_the_estimates_of_scipys_gamma_likelihood():
    random = np.random.default_rng(3)
    x, ends = random.uniform(1, 5, 150), random.uniform(5, 60, 150)
    times = random.gamma(3, np.exp(1 + 0.6 * x) / 3)
    times, cut = np.minimum(times, ends), times > ends

    def loss(values):
        law = stats.gamma(np.exp(values[2]), scale=np.exp(values[0] + values[1] * x - values[2]))
        return -2 * np.where(cut, law.logsf(times), law.logpdf(times)).sum()

    expected, ours = optimize.minimize(loss, [1, 0.5, 1], method="Nelder-Mead"), laws(x, times, cut=cut)["exponential"]
    assert ours["exponent"] == pytest.approx(expected.x[1], rel=1e-3)
    assert ours["aic"] == pytest.approx(expected.fun + 6, abs=0.01)


def test_the_far_tail_joins_the_exact_one():
    chance, slope = outlasting(np.ones(2), np.log([500, 5000]))
    np.testing.assert_allclose([chance, slope], [[-500, -5000], [500, 5000]], rtol=1e-3)


@pytest.mark.parametrize("delay", [0, 25])
def test_heavy_censoring_biases_neither_the_means_nor_the_law(delay):
    x, times, cut = lifetimes(200, delay, runs=2000)
    points = mean_times(x, times, cut, np.arange(len(x)), False)[0]
    assert points.censored[0] > 0.8
    np.testing.assert_allclose(points.time, 10 / np.sqrt(GAPS), rtol=0.25)
    best = laws(x, times, cut=cut, critical=0)["critical"]
    assert best["exponent"] == pytest.approx(0.5, abs=0.03) and best["critical_low"] is None


def test_runs_beyond_the_critical_value_only_bound_it():
    x, times, cut = lifetimes(1e5)
    x, times, cut = np.append(x, [-0.01] * 300), np.append(times, [1e5] * 300), np.append(cut, [True] * 300)
    found = laws(x, times, cut=cut)
    assert list(found) == ["critical", "exponential"]
    assert covers(found["critical"], "exponent", 0.5) and covers(found["critical"], "critical", 0)


def test_intervals_reach_the_limit_that_exact_times_only_approach():
    # The passage of dx/dt = gap + x² from −1 to 1.
    best = laws(GAPS, 2 * np.arctan(1 / np.sqrt(GAPS)) / np.sqrt(GAPS))["critical"]
    assert best["exponent"] > 0.52 and covers(best, "exponent", 0.5) and covers(best, "critical", 0)
    assert best["exponent_high"] - best["exponent_low"] < 0.2


def test_runs_that_share_their_noise_count_as_few():
    random, x = np.random.default_rng(0), np.repeat(np.arange(1.0, 7), 200)
    seeds = np.tile(np.repeat(np.arange(10), 20), 6)
    columns = {"x": x, "t": random.gamma(20, np.exp((0.5 + 0.1 * random.normal(size=10)[seeds]) * (x - 3.5)))}
    widths = []
    for shared in {}, {"noise_seed": seeds, "noise": np.ones(len(x))}:
        rows = {row["law"]: row for row in metasweep.scaling(columns | shared, "t", "x").to_pylist()}
        widths.append(rows["exponential"]["exponent_high"] - rows["exponential"]["exponent_low"])
    assert widths[1] > 3 * widths[0]


@pytest.mark.parametrize(
    ("x", "times", "said"),
    [
        (
            np.repeat([10, 11, 12, 13], 20),
            np.random.default_rng(0).gamma(9, np.repeat([1, 2, 3, 4], 20)),
            "cannot tell",
        ),
        (np.repeat(np.arange(1, 8), 2), np.repeat([5, 9, 40, 42, 20, 90, 95], 2), "no law fits well"),
        ([2.7, 2.61, 2.605], [31.1518, 141.2079, 428.1309], "its fit is untested"),
        ([1, 2, 3, 4, 5, None], [0, 2, 3, 4, 6, 1], "1 rows with a time of 0"),
    ],
)
def test_what_the_data_cannot_say_is_said(caplog, x, times, said):
    with caplog.at_level(logging.WARNING, "metasweep"):
        laws(x, times)
    assert said in caplog.text


@pytest.mark.parametrize(
    ("x", "times", "options", "cause"),
    [
        ([1, 2], [1, 2], {}, "3 or more values of x, and there are 2"),
        ([1, 2, 3], [9, 9, 9], {"cut": [True] * 3}, "longer runs"),
        ([1, 2, 3], [9, 9, 9], {}, "the same at every x"),
        ([1, 2, 3], [1, -2, 3], {}, "below zero"),
        ([1, 2, 3], [True, False, True], {}, "needs a time"),
        (["a", "b", "c"], [1, 2, 3], {}, "number"),
        ([1, 2, 3], [1, 2, 3], {"critical": 2.5}, "lies among"),
        ([1, 2, 3], [1, 2, 3], {"critical": np.nan}, "finite"),
        ([1, 2, 3], [1, 2, 3], {"by": "x"}, "both --x and a group"),
        ([1, 2, 3], [1, 2, 3], {"bins": "x=2"}, "leave this out"),
    ],
)
def test_what_does_not_suit_is_refused_with_its_cause(x, times, options, cause):
    with pytest.raises(InputError, match=cause):
        laws(x, times, **options)


def test_a_figure_tells_measured_means_from_estimates_and_bounds():
    x, times, cut = lifetimes(100, runs=60)
    times[x == GAPS[0]], cut[x == GAPS[0]] = 100, True
    frame = pd.DataFrame({"x": x, "t": times, "dead": ~cut})[(x > 0.05) * cut == 0]
    (axes,) = metasweep.plot(frame, kind="scaling", x="x", response="t", event="dead", critical=0).axes
    marks = {(line.get_marker(), line.get_markerfacecolor()): line.get_xydata() for line in axes.lines}
    np.testing.assert_allclose(marks["^", "white"], [[GAPS[0], 100]])
    np.testing.assert_allclose(marks["o", "black"][:, 0], GAPS[-1:])
    assert len(marks["o", "white"]) == 5 and axes.get_xscale() == axes.get_yscale() == "log"


def test_the_command_and_the_report_find_a_boundary_crisis():
    sweep = {"r": [4.01, 4.001, 4.0001, 4.00001], "scale": [1, 2]}
    escape = {"escape": {"type": "passage", "when": "x < 0"}}
    spec = equations({"x": "r * x * (1 - x / scale)"}, {"uniform": [0, 1]}, 1500, sweep, escape, 300)
    metasweep.run(spec, "crisis", jobs=1)
    rows = cli_rows("scaling", "crisis", "--response", "escape", "--x", "r")
    assert [(row["scale"], row["law"]) for row in rows[::3]] == [(1, "critical"), (2, "critical")]
    assert all(abs(row["exponent"] - 0.5) < 0.06 and abs(row["critical"] - 4) < 1e-5 for row in rows[::3])
    assert 'alt="scaling figure"' in Path(metasweep.report("crisis")).read_text()


def test_an_empty_column_is_not_taken_for_yes_or_no(tmp_path):
    (path := tmp_path / "times.csv").write_text("x,t\n1,\n2,\n3,\n")
    with pytest.raises(metasweep.InputError, match="'t' must hold times"):
        metasweep.scaling(path, response="t", x="x")
