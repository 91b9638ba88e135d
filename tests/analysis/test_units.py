"""Runs that share their draws are one unit, and copies are one run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.contingency_tables import mcnemar

import metasweep
from metasweep import InputError
from metasweep.analysis.kaplan_meier import Cohort
from metasweep.plugins import model
from scripts.verify.simulated import grid, rows
from tests.helpers import cli_rows, lattice, lone_patch, spec_of

DICE = np.random.default_rng(0)
CLUSTERS = {"generator": "clustered", "patches": 20, "side": 10, "clusters": 4, "spread": 0.15, "areas": [0.2, 2]}


def student(values):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval())


def interval(group, name):
    return group[f"{name}_low"], group[f"{name}_high"]


def as_release_1(folder):
    path = Path(folder, "manifest.json")
    manifest = json.loads(path.read_text())
    later = {"meanings", "randomness", "horizon", "horizons"}
    path.write_text(json.dumps({key: manifest[key] for key in manifest.keys() - later}))


def test_the_landscape_is_the_unit(run):
    sweep = {"colonization": {"from": 0.2, "to": 0.245, "step": 0.005}, "area_loss": [0, 0.02]}
    parameters = {"landscape": CLUSTERS, "alpha": 1, "extinction": 0.5}
    table = run(spec_of("patch-network", parameters, sweep, seed=1, replicates=20))
    frame = table.to_pandas()
    means = frame.pivot_table("equilibrium", "replicate", "area_loss")
    as_release_1("out-0")
    for source in table, frame, "out-0":
        group = metasweep.summarize(source, "area_loss", "equilibrium").to_pylist()[0]
        assert interval(group, "equilibrium") == pytest.approx(student(means[0]))
        assert group["equilibrium_high"] - group["equilibrium"] == pytest.approx(0.086, abs=5e-4)
    block, loss, _ = cli_rows("anova", "out-0", "--factors", "area_loss", "--response", "equilibrium")
    assert (block["term"], loss["p"]) == ("replicate", pytest.approx(1.4e-12, rel=0.02, abs=0))
    assert loss["p"] == pytest.approx(stats.ttest_rel(means[0], means[0.02]).pvalue, abs=0, rel=1e-6)

    ours = metasweep.anova(table, "equilibrium").to_pandas()[1:-1]
    theirs = AnovaRM(frame, "equilibrium", "replicate", ["colonization", "area_loss"]).fit().anova_table
    np.testing.assert_allclose(ours[["F", "error_df"]], theirs[["F Value", "Den DF"]], rtol=1e-7)
    # Greenhouse and Geisser's ε, from the doubly centred covariance.
    centre = np.eye(10) - 0.1
    spread = centre @ frame.pivot_table("equilibrium", "replicate", "colonization").cov().to_numpy() @ centre
    epsilon = np.trace(spread) ** 2 / (9 * (spread**2).sum())
    assert ours["p"].iloc[0] == pytest.approx(
        stats.f.sf(ours["F"].iloc[0], 9 * epsilon, 171 * epsilon), abs=0, rel=1e-5
    )
    # The capacity does not depend on the colonization rate.
    row = metasweep.anova(table, "capacity").to_pylist()[1]
    assert (row["term"], row["sum_sq"], row["F"], row["p"]) == ("colonization", 0, 0, 1)
    assert metasweep.summarize(table, [], "equilibrium", where="replicate=0")["equilibrium_low"].to_pylist() == [None]


def test_an_old_folder_needs_no_landscape_file(run):
    Path("ponds.csv").write_text("x,y,area\n0,0,1\n1,0,2\n0,1,3\n1,1,1\n2,2,4\n")
    parameters = {"landscape": "ponds.csv", "alpha": 1, "extinction": 0.5, "patch_loss": 0.4}
    frame = run(spec_of("patch-network", parameters, {"colonization": [1, 2, 3]}, replicates=8)).to_pandas()
    as_release_1("out-0")
    Path("ponds.csv").unlink()
    (group,) = metasweep.summarize("out-0", [], "capacity").to_pylist()
    assert interval(group, "capacity") == pytest.approx(student(frame.groupby("replicate")["capacity"].mean()))


def test_a_swept_noise_seed_is_the_unit_and_a_fixed_one_a_condition(run, caplog):
    table = run(lattice({"noise_seed": [1, 2, 3, 4], "b": [1, 2]}, replicates=3, noise=0.1))
    frame = table.to_pandas()
    means = frame.pivot_table("mean", "noise_seed", "b")
    assert interval(metasweep.summarize(table, "b").to_pylist()[0], "mean") == pytest.approx(student(means[1]))
    assert metasweep.anova(table)["p"][1].as_py() == pytest.approx(
        stats.ttest_rel(means[1], means[2]).pvalue, abs=0, rel=1e-6
    )
    assert "conditional" not in caplog.text
    group = metasweep.summarize(table, "b", where="noise_seed=1").to_pylist()[0]
    assert interval(group, "mean") == pytest.approx(student(frame.query("noise_seed == 1 and b == 1")["mean"]))
    assert "share one noise path, so every result is conditional on it" in caplog.text


def test_a_frame_shows_its_shared_noise_or_warns(run, caplog):
    table = run(lattice({"noise_seed": [1, 2, 3, 4], "noise": [0, 0.1]}, replicates=3))
    frame, expected = table.to_pandas(), metasweep.summarize(table, "noise", "mean").to_pylist()
    frame.to_csv("rows.csv", index=False)
    for source in frame, "rows.csv", frame[["noise", "noise_seed", "mean"]]:
        assert metasweep.summarize(source, "noise", "mean").to_pylist() == [pytest.approx(row) for row in expected]
    for lost, warning in ("noise", "without the column(s) noise"), ("noise_seed", "without their spec"):
        caplog.clear()
        metasweep.summarize(frame.drop(columns=lost), [], "mean")
        assert any(warning in record.message for record in caplog.records if record.levelname == "WARNING")


@pytest.mark.parametrize("named", [False, True])
def test_runs_that_differ_only_in_their_horizon_are_one_unit(run, caplog, named):
    caplog.set_level("INFO")
    levels = {"length": {"levels": {"short": {"generations": 50}, "long": {"generations": 90}}}}
    sweep = {"b": [4.8, 5]} | (levels if named else {"generations": [50, 90]})
    table = run(lattice(sweep, replicates=6, generations=None))
    frame = table.to_pandas()
    by_b, by_length = (frame.pivot_table("mean", "replicate", name).to_numpy().T for name in ("b", "generations"))
    as_release_1("out-0")
    for source in table, frame, "out-0":
        assert interval(metasweep.summarize(source, "b", "mean").to_pylist()[0], "mean") == pytest.approx(
            student(by_b[0])
        )
        paired = [None, stats.ttest_rel(*by_b).pvalue, stats.ttest_rel(*by_length).pvalue]
        assert metasweep.anova(source, "mean", "b,generations")["p"].to_pylist()[:3] == pytest.approx(paired)
        assert metasweep.anova(source, "mean", "b")["p"][0].as_py() == pytest.approx(stats.ttest_ind(*by_b).pvalue)
    assert "differ only in generations follow one trajectory" in caplog.text
    # Other parameters give other trajectories.
    (group,) = metasweep.summarize(table, [], "mean").to_pylist()
    assert interval(group, "mean") == pytest.approx(student(by_b.ravel()))


def test_a_longer_run_is_no_further_lifetime_or_start(run):
    spec = lone_patch("logistic", {"generations": [300, 400]}, {"rest": "attractor"}, replicates=8, r=2.5)
    spec["parameters"]["initial"] = {"uniform": [0.1, 0.9]}
    table = run(spec)
    assert metasweep.survival(table, [], at=[0])["survival_low"][0].as_py() == pytest.approx(0.025 ** (1 / 8))
    (each,) = metasweep.attractors(table, [], show="each").to_pylist()
    assert interval(each, "share") == pytest.approx(stats.binomtest(8, 8).proportion_ci(method="wilson"))


@model("one-throw", columns={"thrown": float})
def one_throw(generations: int, rng):
    return {"thrown": rng.random()}


def test_a_plug_ins_horizon_needs_no_series(run):
    table = run(spec_of("one-throw", {}, {"generations": [1, 2, 3]}, replicates=5))
    (group,) = metasweep.summarize(table, []).to_pylist()
    assert interval(group, "thrown") == pytest.approx(student(np.unique(table["thrown"])))
    as_release_1("out-0")
    assert metasweep.summarize("out-0", []).to_pylist() == [group]


@pytest.mark.parametrize("replicates", [1, 5])
def test_an_exact_time_has_no_interval(run, caplog, replicates):
    caplog.set_level("INFO")
    table = run(
        spec_of("levins", {"colonization": 1, "initial": 0.05}, {"extinction": [0.3, 0.6]}, replicates=replicates)
    )
    caplog.clear()
    fit = metasweep.survival(table, response="transient_time", summary=True).to_pylist()[0]
    assert fit["mean_lifetime"] == pytest.approx(7.3284, abs=1e-4)
    curve = metasweep.survival(table, response="transient_time", at=[5]).to_pylist()[0]
    assert interval(fit, "mean_lifetime") == interval(fit, "escape_rate") == interval(curve, "survival") == (None, None)
    assert "copies" in caplog.text
    assert "rest on few" not in caplog.text
    assert metasweep.summarize(table, response="transient_time_censored")["transient_time_censored_low"].null_count == 2


def test_replicates_without_chance_are_copies(run, caplog):
    sweep = {"r": [2.2, 2.5, 2.8, 3.5, 3.9], "initial": [0.2, 0.3]}
    once, often = (run(lone_patch("logistic", sweep, {"rest": "attractor"}, replicates=count)) for count in (1, 9))
    for analyse in (
        lambda table: metasweep.summarize(table, [], "mean,rest").drop_columns("runs"),
        lambda table: metasweep.survival(table, [], at=[1, 50]).drop_columns("at_risk"),
        lambda table: metasweep.survival(table, [], summary=True).drop_columns(["runs", "censored"]),
        lambda table: metasweep.anova(table, "mean", order=1),
        lambda table: metasweep.anova(table, "rest", "r", family="binomial"),
    ):
        assert analyse(often).to_pylist() == [pytest.approx(row) for row in analyse(once).to_pylist()]
    assert "they are copies" in caplog.text
    with pytest.raises(InputError, match="only copies"):
        metasweep.anova(often, "mean")


def test_copies_are_told_from_random_runs_in_one_sweep(run):
    starts = {"levels": {"even": {"initial": 1}, "random": {"initial": {"uniform": [0, 4]}}}}
    table = run(lattice({"start": starts, "noise": [0, 0.1]}, replicates=4, initial=None))
    assert [low is None for low in metasweep.summarize(table)["mean_low"].to_pylist()] == [True, False, False, False]
    assert metasweep.anova(table)["error_df"].to_pylist() == [None, 3, 3, 3, None]


def test_a_column_that_follows_from_the_parameters_has_no_replicates(run):
    table = run(spec_of("levins", {"extinction": 1, "patches": 9}, {"colonization": [2, 2.1, 2.2]}, replicates=20))
    (group,) = metasweep.summarize(table, [], "equilibrium").to_pylist()
    assert interval(group, "equilibrium") == pytest.approx(student([1 - 1 / c for c in (2, 2.1, 2.2)]))


@model("own-dice", columns={"plain": float, "thrown": float})
def own_dice(x: float):
    return {"plain": x, "thrown": DICE.random()}


def test_a_plug_in_without_rng_has_copies_only_where_its_rows_agree(run):
    table = run(spec_of("own-dice", {}, {"x": [1, 2, 4]}, replicates=5))
    (group,) = metasweep.summarize(table, []).to_pylist()
    assert interval(group, "plain") == pytest.approx(student([1, 2, 4]))
    assert interval(group, "thrown") == pytest.approx(student(table["thrown"].to_numpy()))


def test_shares_of_identical_landscapes_get_wilsons_interval_over_the_landscapes():
    table = rows(grid(replicate=20, point=10) | {"y": np.repeat(np.arange(20) < 6, 10)}, shared=True)
    (group,) = metasweep.summarize(table, [], "y").to_pylist()
    assert interval(group, "y") == pytest.approx(stats.binomtest(6, 20).proportion_ci(method="wilson"))


def test_paired_outcomes_get_mcnemars_test():
    pairs = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [9, 12, 3, 6], axis=0)
    table = metasweep.anova(rows(grid(replicate=30, a=2) | {"y": pairs}, shared=True), "y", "a", family="binomial")
    assert table["p"][1].as_py() == pytest.approx(mcnemar([[9, 12], [3, 6]], exact=False, correction=False).pvalue)


def test_a_landscape_with_gaps_adds_nothing_to_a_paired_test():
    values = np.random.default_rng(0).normal(size=(12, 2))
    values[:3, 0] = np.nan
    table = metasweep.anova(rows(grid(replicate=12, a=2) | {"y": values}, shared=True), "y", "a")
    assert table["p"][1].as_py() == pytest.approx(stats.ttest_rel(*values[3:].T).pvalue)


def test_the_survival_of_units_has_the_jackknifes_variance():
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"unit": np.repeat(np.arange(12), 6), "cut": random.random(72) < 0.2})
    frame = frame.assign(t=np.ceil(8 * random.exponential(size=12)[frame["unit"]] + 3 * random.random(72)))
    frame = frame.sort_values("t")

    def log_survival(weights):
        steps = [weights[(frame["t"] == t) & ~frame["cut"]].sum() / weights[frame["t"] >= t].sum() for t in range(1, 7)]
        return np.log1p(-np.array(steps)).sum()

    centre = log_survival(np.ones(72))
    slopes = [(log_survival(1 + 1e-7 * (frame["unit"] == unit).to_numpy()) - centre) / 1e-7 for unit in range(12)]
    power = np.exp(stats.t.ppf(0.975, 11) * np.sqrt(np.sum(np.square(slopes)) * 12 / 11) / -centre)
    curve = Cohort(*(frame[name].to_numpy() for name in ("t", "cut", "unit"))).curve(np.array([6.0]))
    assert curve["survival_low"][0] == pytest.approx(np.exp(centre) ** power, rel=1e-5)
