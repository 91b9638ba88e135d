"""Mechanisms against theory. `make verify` has whole families."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

import metasweep
from metasweep.measures.mechanism.course import block_ends
from tests.flows.systems import CYCLE, HOPF
from tests.helpers import by_id, equations, lattice, lone_patch, ode, only

WHY = {"m": "mechanism"}
FOLD = {"x": "x + e + b * x^2"}
LOGISTIC = {"x": "r * x * (1 - x)"}


@settings(max_examples=12)
@given(st.floats(-7, -3.5), st.integers(-30, 30))
def test_a_bottleneck_is_a_ghost_in_any_unit_and_lasts_as_its_normal_form_says(tmp_path_factory, power, bits):
    unit, gap = 2.0**bits, 10**power
    spec = equations(FOLD, -0.4 * unit, 20_000, None, WHY, e=gap * unit, b=1 / unit)
    row = only(metasweep.run(spec, tmp_path_factory.mktemp("fold") / "out", jobs=1))
    assert (row["m"], row["m_censored"], row["status"]) == ("ghost", False, "diverged")
    assert row["m_end"] == pytest.approx(np.pi / gap**0.5, rel=0.03, abs=20)
    assert abs(row["m_state"][0]) < 1e-3 * gap**0.5 * unit


def test_an_unfinished_ghost_is_censored_and_a_rest_just_short_of_the_fold_is_none(run):
    rows = run(equations(FOLD, -0.4, 500, {"e": [-1e-8, 1e-8]}, WHY, b=1)).to_pylist()
    assert [(row["m"], row["m_end"], row["m_censored"]) for row in rows] == [("none", None, None), ("ghost", 500, True)]


def test_a_rare_predator_crawls_past_the_preys_own_equilibrium(run):
    rows = run(ode(CYCLE, {"h": 1, "p": "p0"}, 1000, {"p0": [1e-200, 1e-30, 1e-12, 1]}, WHY, phi=1.5)).to_pylist()
    assert [row["m"] for row in rows] == ["crawl-by"] * 3 + ["none"]
    assert [row["m_censored"] for row in rows] == [True, False, False, None]
    assert all(row["m_state"] == pytest.approx([1 / 0.3, 0]) for row in rows[:3])
    rate = 1.5 / 1.3 - 1
    assert rows[1]["m_end"] - rows[2]["m_end"] == pytest.approx(np.log(1e18) / rate, rel=0.02)


def test_slow_phases_that_recur_belong_to_the_attractor(run):
    assert run(ode(CYCLE, 1, 1000, {"phi": [1.8, 3, 6]}, WHY))["m"].to_pylist() == ["none"] * 3


def test_a_saddle_that_comes_only_later_does_not_excuse_a_lull(run):
    drifting = {"x": "x * (1 - x) * (x - 0.2) - c * x", "c": "0.002 * (0.1599 - c)"}
    row = only(
        run(ode(drifting, {"x": 1, "c": 0.161}, 1000, None, WHY | {"fall": {"type": "passage", "when": "x < 0.2"}}))
    )
    assert row["m"] == "unexplained" and row["m_end"] == pytest.approx(row["fall"], rel=0.15)


def test_deep_crashes_that_fade_are_not_called_none(run):
    prey = {"x": "x * (1 - e * x) - x * y", "y": "y * (x - 0.3)"}
    neutral, fading = run(ode(prey, {"x": 1, "y": 30}, 3000, {"e": [0, 0.005]}, WHY, interval=0.25)).to_pylist()
    assert (neutral["m"], fading["m"]) == ("none", "unexplained") and "crashes deeply" in fading["message"]


def test_an_absent_predator_is_no_transient(run):
    row = only(run(ode(CYCLE, {"h": 1, "p": 0}, 300, None, WHY, phi=3)))
    assert row["m"] == "unexplained" and "stays on an unstable state" in row["message"]


def test_a_flow_that_is_too_fast_for_its_outputs_says_so(run):
    row = only(run(ode(HOPF, 1, 100, None, WHY, mu=-20, w=1)))
    assert row["m"] == "unexplained" and "shorten the interval" in row["message"]


def test_chaos_ends_with_its_escape_and_lasting_chaos_is_censored(run):
    measures = WHY | {"out": {"type": "passage", "when": "x < 0"}}
    rows = run(equations(LOGISTIC, {"uniform": [0.1, 0.9]}, 8000, {"r": [3.5, 3.9, 4.0001]}, measures, 20)).to_pylist()
    assert {(row["m"], row["m_censored"]) for row in rows if row["r"] == 3.5} == {("none", None)}
    assert {(row["m"], row["m_end"], row["m_censored"]) for row in rows if row["r"] == 3.9} == {("chaos", 8000, True)}
    escapes = [row for row in rows if row["r"] > 4 and row["out"] > 50]
    assert len(escapes) > 10 and {(row["m"], row["m_censored"]) for row in escapes} == {("chaos", False)}
    assert all(0 <= row["m_end"] - row["out"] < 20 for row in escapes)


def test_a_cycle_that_only_an_even_start_can_hold_is_no_chaos(run):
    ring = {"kernel": "neighbours", "sigma": None, "dispersal": 0.1, "competition": 1, "initial": 0.3}
    law = {"growth": "n * exp(r * (1 - crowding))", "r": 2.2}
    row = only(run(lattice(None, WHY | {"largest": "lyapunov"}, generations=2000, **ring | law)))
    assert row["largest"] > 0.1 and row["m"] == "unexplained"


def test_a_large_state_tells_only_chaos_from_the_rest(run):
    rows = run(lattice({"b": [1.5, 4.8]}, WHY, patches=70, sigma=0.1, generations=1000)).to_pylist()
    assert [row["m"] for row in rows] == ["unexplained", "chaos"] and "beyond 64" in rows[0]["message"]


def test_a_row_does_not_depend_on_its_batch_or_on_the_sprint(run, monkeypatch):
    spec = equations(LOGISTIC, {"uniform": [0, 1]}, 3000, {"r": [1.01, 3.7, 3.84, 4.001]}, WHY, 5)
    together = by_id(run(spec))
    monkeypatch.setattr("metasweep.engine.trajectories._SPRINT_AFTER", 0)
    monkeypatch.setattr("metasweep.engine.trajectories.RECORD_BYTES", 10_000)
    monkeypatch.setattr("metasweep.sweep.batching._SECONDS", 0)
    assert by_id(run(spec)) == together


@pytest.mark.parametrize("patches", [{}, {"patches": 3, "dispersal": 0.5}])
def test_a_crawl_with_a_lag_lasts_as_the_characteristic_root_says(run, patches):
    """While blowflies are rare, they grow at the rate that solves λ = P exp(-λ τ) - δ."""
    blowflies = {"n": "P * lag(n, 3) * exp(-lag(n, 3)) - 0.5 * n"}
    rows = run(ode(blowflies, "n0", 2000, {"n0": [1e-60, 1e-20]}, WHY, P=1.5, **patches)).sort_by("n0").to_pylist()
    rate = lambertw(1.5 * 3 * np.exp(0.5 * 3)).real / 3 - 0.5
    assert [(row["m"], set(row["m_state"])) for row in rows] == [("crawl-by", {0})] * 2
    assert rows[0]["m_end"] - rows[1]["m_end"] == pytest.approx(np.log(1e40) / rate, rel=0.02)


@pytest.mark.parametrize(("r", "label"), [(1.55, "none"), (1.6, "crawl-by")])
def test_hutchinsons_rest_repels_only_past_half_of_pi(run, r, label):
    assert only(run(ode({"n": "r * n * (1 - lag(n, 1))"}, 1 + 1e-6, 1500, None, WHY, r=r, interval=0.25)))["m"] == label


@pytest.mark.parametrize(
    ("rate", "solver", "slower"),
    [("e + x^2", "stiff", 1), ("if(x < 1, e + x^2, 2 - x)", "explicit", 1), ("e + x^2 + lag(x, 2) - x", "explicit", 3)],
)
def test_a_ghost_is_told_without_tangent_vectors(run, rate, solver, slower):
    """A slow x is 2 x' ahead of its past, so the last has 3 x' = e + x²."""
    row = only(run(ode({"x": rate}, -0.4, 4000, None, WHY, e=1e-5, solver=solver)))
    assert row["m"] == "ghost" and row["m_end"] == pytest.approx(slower * np.pi / 1e-5**0.5, rel=0.03)


def test_chaos_with_a_lag_is_unexplained_and_a_cycle_is_none(run):
    blood = {"x": "0.2 * lag(x, tau) / (1 + lag(x, tau)^10) - 0.1 * x"}
    cycle, chaos = run(ode(blood, 0.5, 6000, {"tau": [10, 23]}, WHY)).sort_by("tau").to_pylist()
    assert (cycle["m"], chaos["m"], chaos["m_end"]) == ("none", "unexplained", None) and "chaos" in chaos["message"]


def test_twins_that_a_saddle_puts_out_of_phase_are_no_sign_of_chaos(run):
    spec = ode({"n": "n * (1 - lag(n, 2))"}, "1 + gap", 2000, {"gap": [1e-9, 1e-7]}, WHY, interval=0.25)
    nearer, further = run(spec).sort_by("gap").to_pylist()
    assert nearer["m"] == further["m"] == "crawl-by"
    assert nearer["m_end"] - further["m_end"] == pytest.approx(np.log(100) / (lambertw(-2).real / 2), rel=0.15)


def test_chaos_after_a_longer_wait_at_a_saddle_is_still_doubted(run):
    row = only(run(ode({"x": "0.2 * lag(x, 23) / (1 + lag(x, 23)^10) - 0.1 * x"}, 1e-20, 9000, None, WHY)))
    assert row["m"] == "unexplained" and "chaos" in row["message"]


@pytest.mark.parametrize(
    ("rates", "start"),
    [
        ({"x": "(0.01 + 0.01 / (1 + x / 2e-6)) * x * (1 - x)"}, 1e-6),
        ({"x": "x * (1 - x / 10) - c * x^2 / (1 + x^2)", "c": "1e-5 * (3 - c)"}, {"x": 10, "c": 2.6}),
    ],
)
def test_a_saddle_that_does_not_rule_a_long_lull_does_not_excuse_it(run, rates, start):
    row = only(run(ode(rates, start, 5000, None, WHY, interval=0.5)))
    assert row["m"] == "unexplained" and 900 < row["m_end"] < 1440


@pytest.mark.parametrize(
    ("rate", "space", "cause"),
    [("sin(t) - lag(x, 1)", {}, "with t or pulses"), ("-lag(x, 1)", {"patches": 17}, "beyond 16 lagged")],
)
def test_a_flow_in_which_nothing_could_be_told_is_refused(run, rate, space, cause):
    with pytest.raises(metasweep.InputError, match=f"{cause}.* only chaos can be told"):
        run(ode({"x": rate}, 1, 100, None, WHY, **space))


def test_noise_is_refused(run):
    with pytest.raises(metasweep.InputError, match="with noise, chance ends a transient"):
        run(lone_patch("ricker", {"noise": [0, 0.1]}, WHY, r=2))


@given(st.integers(1, 10**10))
def test_blocks_cover_a_run_and_none_is_long(generations):
    ends = block_ends(generations)
    assert ends[0] == 0 and ends[-1] == generations and (np.diff(ends) <= np.maximum(ends[:-1] / 64, 1)).all()


def test_labels_are_shares_in_tables_and_figures_and_a_run_shades_its_episode():
    rows = metasweep.run(equations(LOGISTIC, {"uniform": [0, 1]}, 100, {"r": [3.5, 4.001]}, WHY, 30), "out", jobs=1)
    labels = [row["m"] for row in rows.to_pylist() if row["r"] > 4]
    calm, escaping = metasweep.summarize("out").to_pylist()
    assert calm["m=none"] == 1 and escaping["m=chaos"] == labels.count("chaos") / 30 and escaping["runs"] == 30
    assert metasweep.summarize("out", response="m=ghost")["m=ghost"].to_pylist() == [0, 0]
    with pytest.raises(metasweep.InputError, match="chaos"):
        metasweep.summarize("out", response="m=caos")
    lasting = sum(row["m_censored"] is True for row in rows.to_pylist())
    assert metasweep.survival("out", by="", summary=True)["censored"].to_pylist() == [lasting] and lasting
    assert {"m=chaos", "m=none"} <= set(metasweep.plot("out", out="shares.png").key)
    row = next(row for row in rows.to_pylist() if row["m"] == "chaos" and row["m_censored"])
    span = metasweep.plot("out", kind="series", run=row["run_id"], out="run.png").key["m: chaos"]
    assert span.get_x() + span.get_width() == 100


def test_any_text_column_is_a_response():
    frame = {"site": ["a"] * 4 + ["b"] * 2, "fate": ["died", "left", "died", None, "left", "left"]}
    table = metasweep.summarize(pa.table(frame), by="site", response="fate")
    assert table["fate=died"].to_pylist() == [2 / 3, 0] and table["fate=left"].to_pylist() == [1 / 3, 1]


def test_a_crawl_ends_where_the_saddle_stops_ruling_however_large_the_outbreak(run):
    allee = {"x": "x + 0.1 * x * (1 - x / K) * (x - 20) / (x + 20)"}
    measures = WHY | {"twice": {"type": "passage", "when": "x > 40"}}
    for row in run(equations(allee, "x0", 3000, {"K": [1e3, 1e9], "x0": [20.001, 40]}, measures)).to_pylist():
        if row["x0"] < 21:
            assert (row["m"], row["m_state"]) == ("crawl-by", [20]) and abs(row["m_end"] - row["twice"]) < 10
        else:
            assert row["m"] in ("none", "unexplained")


def test_a_ghost_with_a_long_lag(run):
    lagged = {"x": "0.5 * x + 0.5 * 1.9999 * lag(x, 8)^2 / (1 + lag(x, 8)^2)"}
    row = only(run(equations(lagged, 2, 20_000, None, WHY)))
    assert row["m"] == "ghost" and row["m_state"] == pytest.approx([1], abs=1e-3)


def test_chaos_that_crashes_to_almost_nothing(run):
    assert only(run(lone_patch("ricker", None, WHY, r=5.4417, generations=5000)))["m"] == "chaos"


def test_a_saddle_that_rules_only_the_end_of_a_wait_is_no_crawl_by(run):
    """The wait is for x to drift through the threshold of invasion."""
    driven = {"x": "-0.01 * (x - 1)", "y": "y * (c - x - y)"}
    rows = run(ode(driven, {"x": 2, "y": "rare"}, 1500, {"c": [1.5, 1.65], "rare": [1e-6, 1e-3, 0.1]}, WHY))
    assert set(rows["m"].to_pylist()) <= {"none", "unexplained"}


def test_a_run_on_its_way_to_a_saddle_along_a_straight_line_is_not_unbounded(run):
    row = only(run(ode({"x": "-0.002 * (x - 1)", "y": "y * (1.05 - x - y)"}, {"x": 2, "y": 1e-3}, 3000, None, WHY)))
    assert (row["m"], row["m_state"], row["m_censored"]) == ("crawl-by", [1, 0], True)


def test_a_driver_that_levels_off_just_past_a_fold_makes_no_ghost(run):
    driven = {"x": "x * (1 - x) * (x - 0.2) - c * x", "c": "e * (last - c)"}
    rows = run(ode(driven, {"x": 1, "c": 0}, 8000, {"e": [0.002, 0.01], "last": [0.1601, 0.161]}, WHY))
    assert set(rows["m"].to_pylist()) == {"unexplained"}


def test_a_deeper_crash_that_is_under_way_outweighs_an_earlier_crawl(run):
    crashing = {"N": "0.1 * N * (1 - N / 1000) - N * P / (1 + N)", "P": "P * (0.5 * N / (1 + N) - 0.2)"}
    row = only(run(ode(crashing, {"N": 1, "P": 0.2}, 600, None, WHY)))
    assert (row["m"], row["m_end"], row["m_censored"]) == ("crawl-by", 600, True)


def test_a_ghost_is_found_from_any_start(run):
    grazed = {"x": "x * (1 - x / 10) - g * y * x / (1 + x^2)", "y": "k * (x - y)"}
    sweep = {"g": [2.6044, 2.6045], "k": [1, 1.2, 1.5], "x0": [6, 7, 8, 9, 10]}
    assert set(run(ode(grazed, "x0", 2500, sweep, WHY))["m"].to_pylist()) == {"ghost"}


def test_chaos_before_a_nearly_neutral_attractor_is_not_called_none(run):
    grid = {"r": 3.95, "dispersal": 0.16, "rows": 4, "columns": 4}
    early, labels = (
        np.array(run(equations(LOGISTIC, {"uniform": [0.1, 0.9]}, generations, None, measure, 400, **grid))["m"])
        for generations, measure in ((100, {"m": {"type": "lyapunov", "burn_in": 0}}), (5000, WHY))
    )
    assert set(labels[100 * early > 18]) == {"chaos", "unexplained"}
