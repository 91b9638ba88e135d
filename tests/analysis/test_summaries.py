import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metasweep
from metasweep import InputError
from metasweep.analysis.attractors import chao1
from metasweep.analysis.patterns import first_alike, symmetries
from metasweep.spec.examples import FOLDER
from tests.helpers import RATIO, lattice, lone_patch


def test_intervals_agree_with_scipy(run):
    rows = run(lattice({"sigma": [0.5, 2], "kernel": ["normal", "laplace"]}, RATIO, 30))
    runs = rows.to_pandas()
    for group in metasweep.summarize(rows, "kernel", "shift,mean").to_pylist():
        own = runs[runs["kernel"] == group["kernel"]]
        wilson = stats.binomtest(int(own["shift"].sum()), 60).proportion_ci(method="wilson")
        assert (group["runs"], group["shift"], group["shift_low"], group["shift_high"]) == pytest.approx(
            (60, own["shift"].mean(), *wilson)
        )
        for name in "mean", "shift_time":
            interval = stats.ttest_1samp(own[name].dropna(), 0).confidence_interval()
            assert (group[f"{name}_low"], group[f"{name}_high"]) == pytest.approx(interval)
    shuffled = rows.take(np.random.default_rng(0).permutation(len(rows)))
    assert metasweep.summarize(shuffled, "sigma", "mean") == metasweep.summarize(rows, "sigma", "mean")


def test_diverged_runs_are_counted_and_not_averaged(run, caplog):
    (group,) = metasweep.summarize(run(lone_patch("logistic", {"r": [2, 5, 6]}, initial=0.5)), []).to_pylist()
    assert (group["runs"], group["diverged"], group["mean"], group["mean_low"]) == (1, 2, 0.5, None)
    assert "2 diverged of 3 runs" in caplog.text


def test_conditions_and_bins(run):
    rows = run(lattice({"kernel": ["normal", "laplace"], "sigma": {"from": 0.1, "to": 1, "step": 0.1}}))
    table = metasweep.summarize(rows, "sigma", where=["kernel=Laplace", "sigma>0.1", "sigma!=0.5,1"], bins="sigma=0.3")
    assert table.select(["sigma", "runs"]).to_pydict() == {"sigma": [0.3, 0.6, 0.9], "runs": [2, 2, 3]}
    for where, cause in (
        ("kernel=cauchy", "Valid: normal, laplace"),
        ("sigam=1", "Did you mean"),
        ("sigma>7", "no row"),
        ("sigma", "form"),
    ):
        with pytest.raises(InputError, match=cause):
            metasweep.summarize(rows, where=where)


def test_kaplan_meier_worked_by_hand():
    table = pa.table({"t": [1, 2, 2, 3, 5, 6], "t_censored": [False, False, True, False, True, True]})
    curve = metasweep.survival(table).to_pydict()
    assert (curve["time"], curve["at_risk"]) == ([1, 2, 3, 5, 6], [6, 5, 3, 2, 1])
    assert curve["survival"] == pytest.approx([5 / 6, 2 / 3, 4 / 9, 4 / 9, 4 / 9])
    spread = math.exp(1.959964 * math.sqrt(1 / 30) / -math.log(5 / 6))  # Greenwood's, on the log-log scale
    assert (curve["survival_low"][0], curve["survival_high"][0]) == pytest.approx(
        ((5 / 6) ** spread, (5 / 6) ** (1 / spread))
    )
    assert metasweep.survival(table, at=[0.5, 4, 7])["survival"].to_pylist() == [1, pytest.approx(4 / 9), None]
    (fit,) = metasweep.survival(table, summary=True).to_pylist()
    assert (fit["median"], fit["censored"], fit["escape_rate"]) == (3, 3, pytest.approx(3 / 19))
    assert (fit["escape_rate_low"], fit["escape_rate_high"]) == pytest.approx((0.6186721 / 19, 8.767273 / 19))


def test_no_escape_at_all_has_no_median():
    (fit,) = metasweep.survival(pa.table({"t": [9, 9], "t_censored": [True, True]}), summary=True).to_pylist()
    assert (fit["median"], fit["escape_rate"], fit["mean_lifetime"]) == (None, 0, None)


@settings(max_examples=40)
@given(st.integers(0, 1000), st.integers(1, 12), st.sampled_from([1e-4, 0.03, 0.3]))
def test_counting_matches_comparing_every_pair(seed, patches, tolerance):
    random = np.random.default_rng(seed)
    # The centres lie on rounding edges.
    states = (random.integers(0, 4, (20, patches)) + 0.5)[random.integers(20, size=150)] * 3 * tolerance
    states += random.uniform(-0.7, 0.7, states.shape) * tolerance
    leaders, expected = [], []
    for index, state in enumerate(states):
        expected.append(next((own for own in leaders if np.abs(states[own] - state).max() <= tolerance), index))
        leaders += [index] * (expected[-1] == index)
    assert first_alike(states, tolerance).tolist() == expected


def test_symmetries_merge_only_true_images():
    grid = np.arange(9.0).reshape(3, 3)
    states = np.array([grid, grid.T, np.roll(grid, 1, 0), [[1, 0, 2], [3, 4, 5], [6, 7, 8]]]).reshape(4, 9)
    assert first_alike(states, 1e-4, symmetries(3, 3, periodic=True)).tolist() == [0, 0, 0, 3]
    assert first_alike(states, 1e-4, symmetries(3, 3, periodic=False)).tolist() == [0, 0, 2, 3]


def test_chao1_by_hand():
    assert chao1(np.array([1, 1, 1, 2, 5])) == pytest.approx(9 / 10 * 3 * 2 / 4)


def test_the_ring_of_twenty_has_42_attractors(run):
    rows = run(FOLDER / "doebeli2003-ring.yaml", set={"replicates": 3000})
    assert metasweep.attractors(rows).to_pylist() == [{"runs": 3000, "unsettled": 0, "attractors": 42, "unseen": 0}]
    assert metasweep.attractors(rows, symmetric=True)["attractors"].to_pylist() == [3]
    each, found = (metasweep.attractors(rows, show=show).to_pydict() for show in ("each", "discovery"))
    assert sum(each["share"]) == pytest.approx(1) and each["total"][0] == pytest.approx(76.6997, abs=1e-4)
    assert found["attractors"] == [*range(1, 43), 42] and found["starts"][-1] == 3000
    hurried = metasweep.attractors(run(FOLDER / "doebeli2003-ring.yaml", set={"replicates": 9, "generations": 5}))
    assert hurried.to_pylist() == [{"runs": 9, "unsettled": 9, "attractors": 0, "unseen": None}]


def test_copies_of_a_run_count_once_in_a_group(run, caplog):
    rows = run(lattice({"kernel": ["laplace", "neighbours"], "sigma": [1, 2, 3]}, replicates=5, dispersal=0.1))
    alone = metasweep.summarize(run(lattice(replicates=5, kernel="neighbours", sigma=None, dispersal=0.1))).to_pylist()
    for source in rows, "out-0":
        assert metasweep.summarize(source, "kernel").to_pylist()[1] == {"kernel": "neighbours", **alone[0]}
        assert metasweep.summarize(source)["runs"].to_pylist() == [5] * 6
    assert "sweep.sigma: does not apply to every run" in caplog.text and "10 rows repeat" in caplog.text


def test_copies_of_one_start_say_little_about_an_attractors_share(run):
    rows = run(lone_patch("ricker", None, {"rest": "attractor"}, replicates=50, r=1))
    (each,) = metasweep.attractors(rows, show="each").to_pylist()
    assert (each["runs"], each["share"]) == (50, 1)
    assert each["share_low"] == pytest.approx(stats.binomtest(1, 1).proportion_ci(method="wilson").low)
    assert metasweep.attractors(rows)["unseen"].to_pylist() == [None]
