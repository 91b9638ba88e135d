"""Several result folders at once."""

import numpy as np
import pytest
from scipy import stats

import metasweep
from metasweep import InputError
from tests.helpers import cli, cli_rows, lattice, lone_patch

LIFE = {"life": {"type": "chaos-lifetime", "window": 20, "hold": 40}}


@pytest.fixture
def pair():
    return [
        metasweep.run(lattice({"kernel": ["normal", "laplace"]}, LIFE, 6, b=b), f"results/{name}", jobs=1)
        for name, b in (("b", 4.8), ("a", 3))
    ]


def test_each_folder_is_a_level_of_source(pair):
    alone = [row | {"source": name} for name, own in zip("ba", pair, strict=True) for row in summary(own)]
    assert summary(["results/b", "results/a"]) == summary(pair) == alone
    assert summary(["results/b", "results/a"], where="source=a") == alone[2:]
    (whole,) = summary(["results/b", "results/a"], by=[])
    assert (whole["runs"], whole["mean"]) == (24, pytest.approx(np.mean([own["mean"] for own in pair])))


def summary(source, **options):
    return metasweep.summarize(source, response="mean", **options).to_pylist()


def test_the_commands_take_them(pair):
    both = "results/b", "results/a"
    assert [row["source"] for row in cli_rows("summarize", *both)] == ["b", "b", "a", "a"]
    assert [row["runs"] for row in cli_rows("survival", *both, "--by", "source", "--summary")] == [12, 12]
    source, _ = cli_rows("anova", *both, "--response", "mean", "--factors", "source", "--where", "kernel=normal")
    assert source["F"] == pytest.approx(stats.f_oneway(*(own["mean"].to_numpy()[:6] for own in pair)).statistic)
    assert "holds these: results/a, results/b" in cli("summarize", "results", status=2).stderr


def test_folders_of_other_designs_keep_their_own_columns(pair, caplog):
    other = lone_patch("ricker", {"r": [1, 3]}, {"life": LIFE["life"] | {"hold": 50}})
    metasweep.run(other, "elsewhere/a")
    rows = summary(["results/a", "elsewhere/a"])
    assert [(row["source"], row["kernel"], row["r"]) for row in rows] == [
        ("results/a", "normal", None),
        ("results/a", "laplace", None),
        ("elsewhere/a", "neighbours", 1),
        ("elsewhere/a", "neighbours", 3),
    ]
    assert "life differs between the folders in its hold" in caplog.text


def test_one_run_in_two_folders_is_one_piece_of_evidence(caplog):
    for name, generations in ("short", 200), ("again", 200), ("long", 300):
        metasweep.run(lattice(replicates=8, generations=generations), name)
    assert summary(["short", "again"], by=[]) == summary("short") and "repeat another row's run" in caplog.text
    means = np.mean([metasweep.load(name)["mean"] for name in ("short", "long")], axis=0)
    (row,) = summary(["short", "long"], by=[])
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(stats.ttest_1samp(means, 0).confidence_interval())


def test_a_parameter_named_source_keeps_a_column():
    for name in "ab":
        metasweep.run(lone_patch("n / 2 + source", {"source": [1, 2]}, initial=ord(name)), name)
    assert [(row["source"], row["source_column"]) for row in summary(["a", "b"])] == [
        ("a", 1),
        ("a", 2),
        ("b", 1),
        ("b", 2),
    ]


def test_what_is_no_list_of_folders_is_refused(pair):
    for sources, cause in (
        (["results/a", "results/../results/a"], "given twice"),
        (["results/a", "results/c"], "no such folder"),
        (["results/a", "results/a/manifest.json"], "is a file"),
        ([], "empty"),
    ):
        with pytest.raises(InputError, match=cause):
            metasweep.summarize(sources)
