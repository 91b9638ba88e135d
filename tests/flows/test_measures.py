import numpy as np
import pytest

import metasweep
from tests.flows.systems import CYCLE, HOPF, LOGISTIC, LORENZ, passage
from tests.helpers import by_id, ode, only

CIRCLE = {"x": 1, "y": 0}


def test_a_passage_sees_a_dip_far_shorter_than_the_interval(run):
    dip = np.arccos(0.99999)
    measures = passage("x < -0.99999") | {
        "later": {"type": "passage", "when": "x < -0.99999", "after": 3.5},
        "held": {"type": "passage", "when": "x < -0.99999", "hold": 1.9 * dip},
        "never": {"type": "passage", "when": "x < -0.99999", "hold": 2.1 * dip},
        "begun": {"type": "passage", "when": "x > 0", "hold": 1.5},
        "last": {"type": "passage", "when": "t >= 100"},
    }
    (row,) = run(ode(HOPF, CIRCLE, 100, None, measures, mu=1, w=1, interval=50, tolerance=1e-11)).to_pylist()
    assert [row["m"], row["later"], row["held"]] == pytest.approx([np.pi - dip, 3 * np.pi - dip, np.pi - dip], abs=1e-6)
    assert (row["never"], row["never_censored"], row["begun"]) == (100 - 2.1 * dip, True, 0)
    assert (row["last"], row["last_censored"]) == (100, False)


def test_extremes_and_maxima_lie_between_the_outputs(run):
    measures = {
        "s": {"type": "statistics", "of": "x + y^2", "burn_in": 0.5},
        "peaks": {"type": "samples", "of": "x + y^2", "maxima": True, "last": 5},
    }
    rest, cycle = run(ode(HOPF, CIRCLE, 100, {"mu": [-5, 1]}, measures, w=1, interval=10)).to_pylist()
    assert (cycle["s_minimum"], cycle["s_maximum"]) == pytest.approx((-1, 1.25), abs=1e-7)
    assert cycle["peaks"] == pytest.approx([1.25] * 5, abs=1e-7) and np.abs(rest["peaks"]).max() < 1e-100


def test_a_period_is_a_real_number_and_rest_or_a_fading_swing_has_none(run):
    rows = run(ode(CYCLE, 1, 1000, {"phi": [1.5, 1.8, 1.85, 3, 6]}, {"m": "period", "a": "attractor"}))
    assert rows["m"].to_pylist() == [
        None,
        None,
        None,
        pytest.approx(13.16961, abs=1e-5),
        pytest.approx(21.42619, abs=1e-5),
    ]
    assert rows["a_reason"].to_pylist() == [None, "still moving", "still moving", "cycling", "cycling"]
    assert rows["a_state"][0].as_py() == pytest.approx([2, 1.2], abs=1e-8) and "at rest" in rows["message"][0].as_py()


def test_a_cycle_in_step_with_the_outputs_is_not_rest(run):
    (row,) = run(
        ode(HOPF, CIRCLE, 200, None, {"m": "period", "a": "attractor"}, mu=1, w=2 * np.pi, tolerance=1e-13)
    ).to_pylist()
    assert row["m"] == pytest.approx(1) and not row["a"] and row["a_reason"] == "cycling"


def test_a_heteroclinic_cycle_has_no_period(run):
    species = {a: f"{a} * (1 - {a} - 0.8 * {b} - 1.25 * {c})" for a, b, c in ("xyz", "yzx", "zxy")}
    assert run(ode(species, {"x": 0.5, "y": 0.3, "z": 0.1}, 5000, None, {"m": "period"}))["m"][0].as_py() is None


def test_an_even_start_on_a_cycle_that_waves_would_leave_has_no_period(run):
    # Diffusion of one coordinate into the other destabilizes a sheared oscillator (Benjamin and Feir).
    sheared = {
        "x": "x - (x - 2 * y) * (x^2 + y^2) + c * (neighbours(y) - y)",
        "y": "y - (y + 2 * x) * (x^2 + y^2) - c * (neighbours(x) - x)",
    }
    rows = run(ode(sheared, CIRCLE, 200, {"c": [-0.5, 0.5]}, {"m": "period"}, patches=2))
    assert rows["m"].to_pylist() == [pytest.approx(np.pi), None] and "unstable" in rows["message"][1].as_py()


def test_a_ghost_is_no_attractor(run):
    (row,) = run(ode({"x": "1e-12 + (x - 1)^2"}, 0.5, 200_000, None, {"a": "attractor"}, interval=100)).to_pylist()
    assert (row["a"], row["a_reason"]) == (False, "still moving")


def test_exponents_at_rest_and_on_a_cycle(run):
    measures = {"m": {"type": "lyapunov", "exponents": 2, "burn_in": 100.5}, "chaos": "chaos-lifetime"}
    rest, cycle = run(ode(HOPF, CIRCLE, 3000, {"mu": [-0.1, 0.5]}, measures, w=1, interval=0.5)).to_pylist()
    assert rest["m_spectrum"] == pytest.approx([-0.1, -0.1]) and cycle["m_spectrum"] == pytest.approx([0, -1], abs=1e-6)
    assert (cycle["m_positive"], cycle["m_dimension"], cycle["chaos"], cycle["chaos_censored"]) == (0, 1, 0, False)


def test_a_cycle_is_no_chaos_in_space_nor_a_neutral_one_in_the_plane(run):
    measures = {"chaos": "chaos-lifetime"}
    ring = only(run(ode(HOPF, CIRCLE, 3000, None, measures, w=1, mu=0.5, patches=2, dispersal=0.5)))
    neutral = only(run(ode({"x": "x * (1 - y)", "y": "y * (x - 1)"}, {"x": 4, "y": 1}, 3000, None, measures)))
    assert [(row["chaos"], row["chaos_censored"]) for row in (ring, neutral)] == [(0, False)] * 2


@pytest.mark.parametrize(
    ("rates", "start"),
    [
        (HOPF | {"z": "z * (0.05 - z)"}, CIRCLE | {"z": 1e-20}),
        ({"x": "0.05 * (x - 2) * (3 - x)", "y": "-y", "z": "-z"}, {"x": 2 + 1e-12, "y": 0, "z": 0}),
    ],
)
def test_a_rare_invader_or_a_saddle_gets_no_chaos_lifetime(run, rates, start):
    constants = {"w": 1, "mu": 0.5} if start["z"] else {}
    measures = {"chaos": {"type": "chaos-lifetime", "window": 100, "hold": 100}}
    row = only(run(ode(rates, start, 2000, None, measures, **constants)))
    assert row["chaos"] is None and "as a rare variable did, or as the run left a saddle" in row["message"]


def test_lorenzs_chaos_lasts_above_its_crisis_and_ends_below(run):
    measures = {
        "m": {"type": "lyapunov", "exponents": 3},
        "chaos": {"type": "chaos-lifetime", "window": 20, "hold": 20},
    }
    measures["near"] = {"type": "passage", "when": "x > 0 and z > 15 or x < 0 and z > 15", "hold": 100}
    brief, lasting = run(ode(LORENZ, {"x": 1, "y": 5, "z": 1}, 1000, {"rho": [22, 28]}, measures, sigma=10)).to_pylist()
    assert lasting["m"] == pytest.approx(0.906, abs=0.03) and sum(lasting["m_spectrum"]) == pytest.approx(-41 / 3)
    assert (lasting["m_positive"], lasting["chaos_censored"]) == (1, True)
    assert lasting["m_dimension"] == pytest.approx(2.062, abs=0.003)
    assert not brief["chaos_censored"] and brief["chaos"] == pytest.approx(brief["near"], abs=25)


def test_exponents_allow_for_pulses_and_for_jumps_in_time(run):
    pulses, measures = {"every": 0.5, "set": {"x": "0.7 * x"}}, {"m": "lyapunov"}
    (row,) = run(
        ode({"x": "if(mod(t, 1) < 0.25, 3, 0.2) * x * (1 - x)"}, 0, 200, None, measures, pulses=pulses)
    ).to_pylist()
    assert row["m"] == pytest.approx(0.75 + 0.15 + 2 * np.log(0.7), abs=1e-7)


def test_stability_is_the_leading_real_part_over_all_waves(run):
    assert run(ode(CYCLE, 1, 1, None, {"m": "stability"}, phi=1.5))["m"][0].as_py() == pytest.approx(-1 / 6)
    assert run(ode(LOGISTIC, 1, 1, None, {"m": "stability"}, r=300))["m"][0].as_py() == pytest.approx(-300)
    turing = {"u": "2 - 4 * u + u^2 * v", "v": "3 * u - u^2 * v"}
    (row,) = run(ode(turing, 1, 1, None, {"m": "stability"}, patches=20, dispersal={"u": 1, "v": 20})).to_pylist()
    waves = (1 - np.cos(2 * np.pi * np.arange(20) / 20))[:, None, None] * np.diag([1, 20])
    assert (
        row["m"] == pytest.approx(np.linalg.eigvals(np.array([[2, 4], [-3, -4]]) - waves).real.max()) and row["m"] > 0
    )


def test_windows_and_times_are_in_the_models_unit(run):
    measures = {"m": {"type": "variance-ratio", "half_window": 2.5}, "colour": {"type": "spectrum", "segment": 1.28}}
    spec = ode(
        {"x": "-50 * x + if(t < 12, 1, 20) * w"},
        0,
        20,
        None,
        measures,
        noise={"w": {"sd": 1}},
        interval=0.02,
        step=0.002,
    )
    (row,) = (rows := run(spec)).to_pylist()
    assert row["m_time"] == pytest.approx(12, abs=0.5) and -1.5 < row["colour"] < 0 and row["last_generation"] == 20
    assert metasweep.replay(rows, row["run_id"])["time"].to_pylist()[:3] == [0.02, 0.04, 0.06]


def test_a_cycle_out_of_step_with_the_outputs_has_no_colour(run):
    measures = {"m": {"type": "spectrum", "burn_in": 1000, "of": "p"}}
    assert run(ode(CYCLE, 1, 5000, {"phi": [1.5, 3, 6]}, measures, interval=2))["m"].null_count == 3


def test_a_longer_duration_computes_only_the_runs_that_had_not_ended(run):
    spec = ode(LOGISTIC, 1e-9, 10.5, {"r": [0.5, 1, 3, 4]}, passage("x > 0.5"), interval=0.5)
    assert metasweep.run(spec, "out")["m_censored"].to_pylist() == [True, True, False, False]
    longer = metasweep.run(spec, "out", set={"duration": 50}, update=True)
    assert by_id(longer) == by_id(run(spec, set={"duration": 50})) and not any(longer["m_censored"].to_pylist())


def test_a_huge_variable_does_not_hide_a_cycle_from_attractor(run):
    rows = run(ode(CYCLE | {"big": "1e12 - big"}, 1, 2000, {"phi": [1.2, 1.5, 3]}, {"a": "attractor"}))
    assert rows["a"].to_pylist() == [True, True, False]
