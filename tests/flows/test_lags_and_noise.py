import math

import numpy as np
import pytest

from tests.flows.systems import passage
from tests.helpers import by_id, ode, variables

DELAYED = {"x": "-a * lag(x, tau)"}
HUTCHINSON = {"x": "x * (1 - lag(x, tau))"}
NOISY = {"x": "a - b * x + w"}


def by_steps(time, a, tau):
    """The method of steps, from a past of 1."""
    return sum((-a) ** k * (time - (k - 1) * tau) ** k / math.factorial(k) for k in range(int(time / tau) + 2))


def test_swept_lags_match_the_method_of_steps(run):
    rows = run(ode(DELAYED, 1, 6, {"tau": [0, 0.37, 0.9, 1, 2.5]}, a=1))
    exact = [np.exp(-6), *(by_steps(6, 1, tau) for tau in (0.37, 0.9, 1, 2.5))]
    assert rows.sort_by("tau")["final"].to_pylist() == pytest.approx(exact, rel=1e-7)


def test_a_lag_keeps_the_order_of_the_method_though_the_step_does_not_divide_it(run):
    rows = run(ode({"n": "2 * n * (1 - lag(n, 1))"}, 0.5, 12, {"step": [0.01, 0.075, 0.3]}))
    fine, coarse = (np.abs(variables(rows, index) - variables(rows)).max() for index in (1, 2))
    assert np.log2(coarse / fine) / 2 > 7


def test_the_step_that_is_printed_for_lags_is_the_one_that_is_taken(run, caplog):
    logistic = {"n": "r * n * (1 - lag(n, 1.3))"}
    with caplog.at_level("INFO"):
        chosen = run(ode(logistic, 0.5, 40, r=1.3))
    assert "the lags have a fixed step of 0.0625, which" in caplog.text and "tolerance: 1e-10" in caplog.text
    np.testing.assert_array_equal(variables(chosen), variables(run(ode(logistic, 0.5, 40, r=1.3, step=0.0625))))


def test_the_printed_steps_cover_a_sweep_and_their_advice_is_taken(run, caplog):
    noisy = {"noise": {"w": {"sd": 0.1}}, "sweep": {"tau": [0.003, 1.7]}}
    with caplog.at_level("INFO"):
        run(ode(DELAYED, 1, 1, {"tau": [4.5, 0.1, 1]}, a=1))
        run(ode({"x": "w - lag(x, tau)"}, 1, 1, **noisy))
    assert "the lags have a fixed step of 0.00390625 to 0.25, by the run" in caplog.text
    assert "0.0025 to 0.01, by the run; check a result with step: 0.00125" in caplog.text
    assert run(ode({"x": "w - lag(x, tau)"}, 1, 1, step=0.00125, **noisy))["status"].to_pylist() == ["ok", "ok"]


def test_a_given_step_that_would_err_grossly_even_once_is_split(run):
    pulse = {"x": "-x + exp(-((t - 50.3) / 1e-3)^2) / (1e-3 * sqrt(pi))", "y": "lag(x, 20.1)"}
    for step in {}, {"step": 0.5}:
        assert variables(run(ode(pulse, 0, 200, **step)))[-1, 1] == pytest.approx(1, rel=1e-4)
    # Hutchinson's crash lasts a dozen of the longer steps.
    rows = run(ode(HUTCHINSON, 0.5, 700, {"step": [2**-5, 2**-3]}, tau=4.5))
    assert rows["final"].to_pylist() == pytest.approx([3.129e-26] * 2, rel=1e-3, abs=0)


def test_an_empty_present_is_no_extinction_while_a_brood_is_on_its_way(run):
    brood = {"A": "50 * (lag(E, 17) - A)", "E": "50 * (b * A / (1 + A) - E)"}
    measures = {"m": "attractor"}
    rows = run(ode(brood, {"A": 1, "E": 0}, 30, {"b": [0, 5]}, measures, interval=0.05)).sort_by("b").to_pylist()
    assert [(row["status"], row["m"]) for row in rows] == [("extinct", True), ("ok", False)]


def test_a_step_that_throws_a_noisy_run_off_leaves_no_passage(run):
    written, noise = {"x": "r * x * (1 - x) + x * w"}, {"w": {"sd": 0.1}}
    rows = run(ode(written, 0.01, 5, {"r": [300, 500, 1000, 1e4]}, passage("x < 0.001"), 3, noise=noise))
    assert set(rows["status"].to_pylist()) == {"failed"} and rows["m"].null_count == len(rows)
    assert set(run(ode({"x": "x^2 + x * w"}, 1, 5, None, None, 8, noise=noise))["status"].to_pylist()) <= {"diverged"}


def test_an_error_that_is_soon_outgrown_fails_no_run(run):
    for step in {}, {"step": 0.1}:
        rows = run(ode({"x": "t^p"}, 0, 2, {"p": [0.5, 9]}, **step)).sort_by("p")
        assert rows["final"].to_pylist() == pytest.approx([2**1.5 / 1.5, 102.4])
    assert run(ode({"x": "x^2"}, 1, 2, {"step": [0.001, 0.013, 0.1]}))["status"].to_pylist() == ["diverged"] * 3


@pytest.mark.parametrize("measure", ["attractor", {"type": "passage", "when": "x > 1", "after": 100}, "statistics"])
@pytest.mark.parametrize("duration", [130, 1500])
def test_a_crash_below_the_outputs_is_no_extinction_where_the_rare_grow(run, measure, duration):
    """The trough is 1e-256, near time 90."""
    (row,) = run(ode(HUTCHINSON, 0.5, duration, None, {"m": measure}, tau=6.4)).to_pylist()
    assert row["status"] == "ok" and (measure != "attractor" or row["m"] is False)


def test_a_decline_with_a_lag_still_ends_in_extinction(run):
    """The second species would grow, but it is absent."""
    rates = {"x": "lag(x, 1) - 3 * x", "y": "y * (a - lag(y, 1))"}
    rows = run(ode(rates, {"x": 1, "y": 0}, 1500, {"a": [-1, 1]}, {"m": "statistics"}))
    assert rows["status"].to_pylist() == ["extinct", "extinct"]


def test_a_season_can_bring_a_population_back_from_the_bottom(run):
    """The trough is exp(-578), and lasts past several checkpoints."""
    late = {"m": {"type": "passage", "when": "x > 0.5", "after": 10}}
    rows = run(ode({"x": "(t - T) * 1156 / T^2 * x"}, 1, 4200, {"T": [512, 1024, 2048]}, late))
    assert rows["status"].to_pylist() == ["ok"] * 3
    assert np.array(rows["m"]) == pytest.approx(np.array(rows["T"]) * (1 + np.sqrt(1 - np.log(2) / 578)))


def test_a_rest_must_outlast_the_lag(run):
    blood = {"x": "2 * lag(x, 200) / (1 + lag(x, 200)^10) - x"}
    assert run(ode(blood, 0.5, 190, None, {"m": "attractor"}))["m"].to_pylist() == [False]


def test_a_range_of_lags_from_zero_has_no_known_shortest_step(run, caplog):
    with caplog.at_level("INFO"):
        run(ode(HUTCHINSON, 0.5, 2, {"tau": [0, 0.3, 100]}))
    assert "a fixed step of at most 1.0" in caplog.text


def test_the_chosen_step_is_split_where_it_would_miss_the_tolerance(run):
    """Until the lag has passed, the decline is exponential."""
    rows = run(ode({"x": "-60 * x * lag(x, 2)"}, 1, 2))
    np.testing.assert_allclose(variables(rows)[:, 0], np.exp([-60.0, -120.0]), rtol=1e-6)


def test_a_lag_brings_a_pulse_back_on_time(run):
    pulses = {"every": 100, "first": 0.3, "set": {"x": "x + 1"}}
    rows = run(
        ode(
            {"x": "0", "y": "lag(x, 0.7)"},
            0,
            3,
            None,
            {"m": {"type": "statistics", "of": "lag(x, 0.7)"}},
            pulses=pulses,
        )
    )
    np.testing.assert_allclose(variables(rows)[:, 1], [0, 1, 2], atol=1e-12)
    assert rows["m"][0].as_py() == 1


def test_a_first_passage_under_white_noise_is_inverse_gaussian(run):
    rows = run(ode(NOISY, 1, 200, None, passage("x < 0"), 2000, a=-0.25, b=0, noise={"w": {"sd": 0.3}}))
    times = np.array(rows["m"])
    assert times.mean() == pytest.approx(4, abs=0.25) and times.var() == pytest.approx(0.09 / 0.25**3, rel=0.25)


def test_white_noise_is_itos_and_keeps_a_population_positive(run):
    finals = np.array(run(ode({"x": "x * w"}, 1, 1, None, None, 4000, noise={"w": {"sd": 1}}))["final"])
    assert finals.mean() == pytest.approx(1, abs=0.08) and np.log(finals).mean() == pytest.approx(-0.5, abs=0.06)
    finals = np.array(run(ode({"x": "x * w"}, 1, 20, None, None, 400, noise={"w": {"sd": 3}}))["final"])
    assert np.log(finals).mean() / 20 == pytest.approx(-4.5, abs=0.12)


def test_an_allele_is_fixed_as_often_as_it_is_frequent(run):
    rows = run(ode({"x": "sqrt(x * (1 - x)) * w"}, 0.3, 20, None, None, 1000, noise={"w": {"sd": 1}}))
    assert np.mean(np.array(rows["final"]) >= 1) == pytest.approx(0.3, abs=0.05) and not rows["final"].null_count


@pytest.mark.parametrize("r", [-0.8, 0.2])
def test_demographic_noise_ends_populations_as_in_fellers_diffusion(run, r):
    finals = np.array(
        run(ode({"x": "r * x + sqrt(x) * w"}, 1, 2, None, None, 4000, r=r, noise={"w": {"sd": 1}}))["final"]
    )
    assert (finals == 0).mean() == pytest.approx(np.exp(-2 * r / (1 - np.exp(-2 * r))), abs=0.035) and finals.min() == 0


@pytest.mark.parametrize("rate", ["inflow - x + sqrt(x) * w", "inflow - x + sqrt(0.36 * x) * w - 0.4 * x^0.5 * v"])
def test_demographic_noise_adds_nothing_to_an_inflow(run, rate):
    """The stationary state is a gamma distribution, whose mean is the inflow, and twice its variance."""
    noise = {name: {"sd": sd} for name, sd in (("w", 1), ("v", 2)) if f"* {name}" in rate}
    spec = ode({"x": rate}, 0, 2000, {"inflow": [0.003, 0.1]}, None, 100, noise=noise)
    rows = run(spec).group_by("inflow").aggregate([("mean", "mean"), ("variance", "mean"), ("minimum", "min")])
    for row in rows.to_pylist():
        assert (row["mean_mean"], 2 * row["variance_mean"]) == pytest.approx([row["inflow"]] * 2, rel=0.15)
        assert row["minimum_min"] == 0


def test_sinks_with_demographic_noise_die_out_as_their_total_does(run):
    """Dispersal keeps the total, which is Feller's diffusion: P(extinct by t) = exp(-0.4 x₀ / (exp(0.2 t) - 1))."""
    from scipy.stats import kstest

    written, noise = {"x": "-0.2 * x + sqrt(x) * w"}, {"w": {"sd": 1}}
    rows = run(ode(written, 1, 80, None, passage("x <= 0"), 1000, patches=20, dispersal=0.5, noise=noise))
    assert kstest(rows["m"].to_pylist(), lambda t: np.exp(-8 / np.expm1(0.2 * t))).pvalue > 0.01


@pytest.mark.parametrize(
    ("rate", "top"), [("-2 * x * (1 - x) + sqrt(x * (1 - x)) * w", 1), ("-2 * x * q + sqrt(N * x * q) * w", 50)]
)
def test_selection_does_not_drive_a_fixed_allele_past_its_ceiling(run, rate, top):
    """Kimura's chance of fixation."""
    more = {"terms": {"q": "1 - x / N"}, "N": top} if top > 1 else {}
    finals = np.array(run(ode({"x": rate}, 0.9 * top, 30, None, None, 3000, noise={"w": {"sd": 1}}, **more))["final"])
    assert set(finals) == {0, top} and finals.mean() / top == pytest.approx(np.expm1(3.6) / np.expm1(4), abs=0.03)


def test_fluctuating_selection_keeps_a_frequency_and_its_mean(run):
    rows = run(ode({"x": "x * (1 - x) * w"}, 0.3, 10, None, None, 2000, noise={"w": {"sd": 3}}))
    assert 0 < min(rows["minimum"].to_pylist()) < max(rows["maximum"].to_pylist()) <= 1
    assert np.mean(rows["final"]) == pytest.approx(0.3, abs=0.035)


def test_fluctuating_selection_treats_both_alleles_alike(run, caplog):
    """The logit of a neutral allele is a mixture of two normal distributions, with means of ±σ²t / 2 from its start."""
    caplog.set_level("INFO")
    finals = np.array(run(ode({"x": "x * (1 - x) * w"}, 0.1, 1, None, None, 20_000, noise={"w": {"sd": 5}}))["final"])
    won = finals[finals > 0.5]
    assert finals.mean() == pytest.approx(0.1, abs=0.007) and "can stick" in caplog.text
    assert np.median(np.log((1 - won) / won)) == pytest.approx(np.log(9) - 12.5, abs=0.5)


def test_noise_vanishes_at_zero_where_its_constants_do_and_else_may_run_away(run, caplog):
    caplog.set_level("INFO")
    written, noise = {"x": "inflow + x + sqrt(3 * x + inflow) * w + v"}, {"w": {"sd": 1}, "v": {"sd": 0}}
    rows = run(ode(written, 1, 15, {"inflow": [0, 0.01]}, None, 1000, noise=noise)).to_pandas()
    closed, opened = rows[rows.inflow == 0], rows[rows.inflow > 0]
    assert closed.minimum.min() == 0 and (closed.status == "extinct").mean() == pytest.approx(np.exp(-2 / 3), abs=0.05)
    assert opened.final.min() > -100 and opened.message.dropna().str.contains("running away").all()
    assert "the noise of x does not vanish at zero" in caplog.text


def test_too_few_noisy_steps_get_a_warning(run, caplog):
    run(ode(NOISY, 0, 10, a=0, b=0.01, noise={"w": {"sd": 1}}, step=1))
    assert "under 100 steps" in caplog.text


def test_a_given_step_does_not_ring_with_a_lag(run):
    written = {"x": "-2 * x + 1.3 * lag(x, 7.3)"}
    fine, coarse = run(ode(written, 1, 500, {"step": [0.05, 1]}, passage("x < 1e-10")))["m"].to_pylist()
    assert coarse == pytest.approx(fine, rel=1e-3)


def test_half_the_step_refines_the_same_path_at_the_methods_order(run):
    steps = [0.2, 0.1, 0.05, 0.2 / 64]
    rows = run(ode(NOISY, {"uniform": [0, 1]}, 10, {"step": steps}, None, 100, a=0, b=1, noise={"w": {"sd": 1}}))
    finals = np.array(rows.sort_by([("step", "descending"), ("replicate", "ascending")])["final"]).reshape(4, -1)
    errors = np.sqrt(((finals[:3] - finals[3]) ** 2).mean(axis=1))
    assert errors[0] < 0.06 and np.diff(np.log2(errors)) == pytest.approx([-1, -1], abs=0.35)


def test_without_its_noise_the_drift_has_order_two(run):
    rows = run(ode(NOISY, 1, 2, {"step": [0.05, 0.1]}, a=0, b=1, noise={"w": {"sd": 0}}))
    fine, coarse = np.array(rows["final"]) - np.exp(-2)
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_coloured_noise_has_its_deviation_its_memory_and_its_synchrony(run):
    noise = {"w": {"sd": 0.5, "correlation_time": 2, "synchrony": 0.4}}
    measures = {
        "w1": {"type": "statistics", "of": "w[1]"},
        "x1": {"type": "statistics", "of": "x[1]"},
        "phi": "synchrony",
    }
    rows = run(ode(NOISY, 0, 2000, None, measures, 16, a=0, b=1, patches=4, noise=noise, step=0.05))
    means = {name: np.mean(rows[name]) for name in ("w1_variance", "x1_variance", "phi")}
    assert means == pytest.approx({"w1_variance": 0.25, "x1_variance": 0.25 / 1.5, "phi": 0.4 + 0.6 / 4}, rel=0.05)


def test_a_noisy_run_with_pulses_and_lags_is_the_same_in_any_batch_and_continues(run):
    parameters = {"noise": {"w": {"sd": 0.2}}, "pulses": {"every": "gap", "set": {"x": "x / 2"}}}
    spec = ode({"x": "1 - lag(x, tau) + w"}, 1, 70, {"gap": [0.333, 0.5, 0.7071], "tau": [0.5, 0.613]}, **parameters)
    rows = run(spec)
    alone = run(spec, set={"gap": [0.7071], "tau": [0.613]})
    assert by_id(alone)[0] in by_id(rows)
    assert np.array_equal(
        variables(run(spec, set={"gap": [0.7071], "tau": [0.613], "duration": 90}))[:70], variables(alone)
    )


def test_a_step_that_is_too_long_for_the_drift_fails_its_run(run):
    slow, fast = run(ode(NOISY, 0, 10, {"b": [10, 90]}, a=0, noise={"w": {"sd": 1}})).to_pylist()
    assert (slow["status"], fast["status"]) == ("ok", "failed") and "a step of 0.01 is too long" in fast["message"]
