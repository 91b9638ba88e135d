"""No interval leaves the range that its quantity can have."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import optimize, stats

import metasweep
from metasweep import InputError
from metasweep.measures.meaning import Meaning
from scripts.verify.simulated import grid, rows
from tests.helpers import RATIO, lattice, lone_patch


def bounds(values, meaning):
    (group,) = metasweep.summarize(rows({"y": values}, meaning), [], "y").to_pylist()
    return group["y_low"], group["y_high"]


def test_a_flags_time_stays_within_its_own_run(run):
    table = run(lattice({"generations": [100, 200], "sigma": np.linspace(0.5, 3, 8)}, RATIO, 3))
    groups = [group for group in metasweep.summarize(table).to_pylist() if group["shift_time_low"] is not None]
    assert all(20 <= own["shift_time_low"] <= own["shift_time"] <= own["shift_time_high"] for own in groups)
    assert all(own["shift_time_high"] <= own["generations"] for own in groups)
    frame = table.to_pandas().dropna(subset="shift_time").groupby(["generations", "sigma"])["shift_time"]
    assert (frame.mean() - stats.t.ppf(0.975, frame.count() - 1) * frame.sem()).min() < 0  # Student's would not


def test_a_mean_abundance_has_no_negative_bound(run):
    (group,) = metasweep.summarize(run(lone_patch("logistic", {"r": [0.5, 0.6, 2]})), [], "mean,variance").to_pylist()
    assert (group["mean_low"], group["variance_low"]) == (0, 0)


def test_two_times_far_apart():
    low, high = bounds([1943, 2699], Meaning(low=1001, high=9000, time=True))
    assert 1001 < low < 1943 and high == 9000


def test_a_bound_that_the_values_pass_is_no_bound():
    assert bounds([-1, 0, 4], Meaning(low=0)) == pytest.approx(stats.ttest_1samp([-1, 0, 4], 0).confidence_interval())


def test_skewed_times_get_the_gammas_likelihood_interval():
    times = np.array([2.0, 9, 30, 41, 150, 260])

    def deviance(mean):
        return 2 * (stats.expon.logpdf(times, scale=times) - stats.expon.logpdf(times, scale=mean)).sum()

    least = deviance(times.mean())
    limit = least * (1 + stats.f.ppf(0.95, 1, 5) / 5)
    ends = [optimize.brentq(lambda mean: deviance(mean) - limit, times.mean(), end) for end in (1, 1e5)]
    assert bounds(times, Meaning(low=0, waiting=True)) == pytest.approx(ends)
    assert 0 < bounds([0, 0, 3, 50], Meaning(low=0, waiting=True))[0] < 13.25


def test_small_samples_of_lifetimes_are_covered():
    times = np.random.default_rng(0).exponential(size=(4000, 6))
    table = rows(grid(sample=4000, replicate=6) | {"y": times}, Meaning(low=0, waiting=True))
    summary = metasweep.summarize(table, "sample", "y").to_pandas()
    assert 0.94 < ((summary["y_low"] < 1) & (summary["y_high"] > 1)).mean() < 0.975


def test_a_very_skewed_sample_and_an_infinite_value_are_named(caplog):
    metasweep.summarize({"y": np.exp(np.linspace(0, 20, 50))}, [], "y")
    assert "y is very skewed" in caplog.text
    assert metasweep.summarize(pa.table({"y": [1, np.inf]}), [], "y")["y"].to_pylist() == [None]
    assert "infinite in 1 rows" in caplog.text


def test_each_doubt_about_intervals_is_one_short_line(caplog):
    caplog.set_level("INFO")
    skewed = np.exp(np.linspace(0, 20, 55))
    metasweep.summarize({"group": np.arange(55) // 50} | dict.fromkeys("abcde", skewed), "group", list("abcde"))
    assert caplog.messages == [
        "a, b and 3 more are very skewed, so some intervals may cover less than 95 %",
        "some intervals of a, b and 3 more rest on few values or events, and may cover less than 95 %",
    ]


def test_survival_at_0_and_1_has_the_exact_binomial_interval():
    first, last = metasweep.survival({"t": [2, 3, 5, 9]}, [], "t", at=[1, 9]).to_pylist()
    assert (first["survival_low"], first["survival_high"]) == pytest.approx(stats.binomtest(4, 4).proportion_ci())
    assert (last["survival_low"], last["survival_high"]) == pytest.approx(stats.binomtest(0, 4).proportion_ci())


def test_kaplan_meier_agrees_with_scipy():
    random = np.random.default_rng(2)
    times, cut = random.integers(1, 30, 60), random.random(60) < 0.3
    ours = metasweep.survival({"t": times, "t_censored": cut}, at=[5, 10.5, 20]).to_pydict()
    theirs = stats.ecdf(stats.CensoredData(uncensored=times[~cut], right=times[cut])).sf
    interval = theirs.confidence_interval(method="log-log")
    for name, curve in {"survival": theirs, "survival_low": interval.low, "survival_high": interval.high}.items():
        assert ours[name] == pytest.approx(curve.evaluate([5, 10.5, 20]))


def test_the_mean_lifetime_has_an_interval_and_a_warning_where_the_rate_changes(caplog):
    times = stats.expon.ppf(np.arange(0.5, 60) / 60)
    (fit,) = metasweep.survival({"t": times}, [], "t", summary=True).to_pylist()
    assert fit["mean_lifetime_high"] == pytest.approx(2 * times.sum() / stats.chi2.ppf(0.025, 120))
    assert "constant rate" not in caplog.text
    metasweep.survival({"t": times**2}, [], "t", summary=True)
    assert "do not end at a constant rate" in caplog.text
    for options in {"at": [np.nan]}, {"summary": True, "after": -1}:
        with pytest.raises(InputError, match="takes"):
            metasweep.survival({"t": times}, [], "t", **options)
