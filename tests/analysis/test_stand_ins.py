"""Floors, censored times and nulls are counted, and never pass for measurements."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import metasweep
from metasweep import InputError
from metasweep.plugins import Meaning, measure, model
from metasweep.store.meanings import stored_meanings
from metasweep.tables.writing import write_table
from tests.helpers import RATIO, ROOT, cli, lattice, lone_patch, spec_of

EXPONENT = {"exponent": {"type": "lyapunov", "burn_in": 100}}
LIFETIME = {"lifetime": {"type": "chaos-lifetime", "window": 20, "hold": 50}}


def exported(folder):
    write_table(metasweep.load(folder), None, Path("runs.csv"))
    return "runs.csv"


def footnote(figure):
    return " ".join(figure.get_supxlabel().split())


def test_a_floor_is_counted_apart(run, caplog):
    # The logistic map's fixed point has the slope 2 − r, which is 0 at r = 2.
    rows = run(lone_patch("logistic", {"r": [1.5, 2, 2.25], "initial": [0.4, 0.5]}, EXPONENT))
    assert sorted(rows["exponent"].to_pylist())[:2] == pytest.approx([-345.388] * 2, abs=1e-3)
    for source in rows, "out-0", rows.to_pandas():
        (group,) = metasweep.summarize(source, [], "exponent").to_pylist()
        assert group["exponent"] == pytest.approx((math.log(0.5) + math.log(0.25)) / 2)
        assert (group["runs"], group["exponent_runs"], group["exponent_at_floor"]) == (6, 4, 2)
    assert "2 of 6 runs (33.3 %) are at the floor" in caplog.text
    for kind in "response", "heatmap":
        figure = metasweep.plot(rows, kind=kind, x="r", y="initial" if kind == "heatmap" else None)
        assert "2 of 6 runs are at the floor" in footnote(figure)
    assert figure.axes[0].collections[0].get_array().min() == pytest.approx(math.log(0.25))


def test_an_anova_leaves_out_the_floor(caplog):
    values = [0.1, 0.2, 0.3, 0.5, 0.6, 0.7, -345.3877639491]
    table = {"run_id": [*"abcdefg"], "replicate": [0, 1, 2, 0, 1, 2, 3], "status": ["ok"] * 7, "g": [*"xxxyyyy"]}
    table |= {"m": values, "m_positive": [1] * 7, "m_dimension": [1] * 7}
    assert metasweep.anova(table, "m", "g")["F"][0].as_py() == pytest.approx(24)
    assert "1 of 7 runs (14.3 %) are at the floor" in caplog.text


def test_censored_times_draw_a_warning_everywhere(run):
    rows = run(lattice({"patches": [10, 40]}, LIFETIME, 12, generations=400))
    count = sum(rows["lifetime_censored"].to_pylist())
    said = f"lifetime is censored in {count} of 24 runs ({100 * count / 24:.3g} %)"
    assert 0 < count < 24
    warning = cli("anova", "out-0").stderr
    assert said in warning and "survival --response lifetime" in warning
    figure = metasweep.plot(rows, kind="response")
    assert f"{count} of 24 runs are censored" in footnote(figure)
    assert len(figure.axes[0].collections[-1].get_offsets()) >= 1
    assert metasweep.report(rows).read_text().count(said) == 3  # the summary, a figure and the ANOVA


def test_a_null_that_means_not_yet_is_censored(run, caplog):
    rows = run(lone_patch("logistic", {"r": [2.2, 2.5, 2.7, 3.9]}, {"rest": "attractor"}))
    times = rows["rest_time"].to_pylist()
    assert times[3] is None
    for response in "rest", "rest_time":
        caplog.clear()
        (group,) = metasweep.summarize(rows, [], response).to_pylist()
        assert (group["rest_time"], group["rest_time_censored"]) == (pytest.approx(np.mean(times[:3])), 0.25)
        assert "1 of 4 runs (25 %). They have no time and are left out, so its mean is too low" in caplog.text
    # Even if the run was ended as soon as it was known never to settle.
    early = rows.set_column(rows.column_names.index("last_generation"), "last_generation", pa.array([*times[:3], 5]))
    for source in rows, early, exported("out-0"):
        (fit,) = metasweep.survival(source, [], summary=True).to_pylist()
        assert (fit["runs"], fit["censored"]) == (4, 1)
        assert fit["escape_rate"] == pytest.approx(3 / (sum(times[:3]) + 200))


def test_an_unflagged_variance_ratio_is_not_a_censored_time(run, caplog):
    rows = run(lattice({"b": [1.5, 4.8]}, {"shift": RATIO["shift"] | {"after": 40}}, 20))
    times = [time for time in rows["shift_time"].to_pylist() if time]
    assert len(times) > 2
    for source in rows, exported("out-0"):
        calm, wild = metasweep.survival(source, "b", summary=True).to_pylist()
        assert (calm["runs"], calm["left_out"], calm["median"], calm["mean_lifetime"]) == (0, 20, None, None)
        assert (wild["censored"], wild["left_out"]) == (0, 20 - len(times))
        assert wild["mean_lifetime"] == pytest.approx(np.mean(times))
        assert metasweep.survival(source, "b", at=[199])["survival"].to_pylist() == [None, 0]
    assert metasweep.survival(rows, [], summary=True)["mean_lifetime_low"][0].as_py() >= 41
    assert f"flagged runs alone; {40 - len(times)} of 40 runs" in caplog.text
    assert "flagged runs alone" in footnote(metasweep.plot(rows, kind="survival"))
    assert "none of the 20 runs is flagged" in cli("survival", "out-0", "--where", "b=1.5", status=2).stderr


def test_a_users_rows_without_a_time_are_left_out(caplog):
    Path("t.csv").write_text("days,days_censored\n2,no\n3,no\n5,no\n9,no\nNA,yes\nNA,yes\nNA,yes\n")
    assert metasweep.survival("t.csv", at=[5])["survival"].to_pylist() == [pytest.approx(0.25)]
    assert metasweep.survival("t.csv", summary=True)["left_out"].to_pylist() == [3]
    assert "3 of 7 rows have no days" in caplog.text


def test_a_models_infinite_time_outlives_every_other(run, caplog):
    rows = run(spec_of("levins", {"colonization": 2, "extinction": 1}, {"initial": [0, 0.1, 0.9, 1]}))
    assert rows["transient_time"][0].as_py() is None
    for source in rows, rows.to_pandas():
        assert metasweep.survival(source, [], at=[0, 1e9])["survival"].to_pylist() == pytest.approx([1, 0.25])
    assert metasweep.survival(rows, at=[5], where="initial=0")["survival"].to_pylist() == [1]
    assert metasweep.survival(rows, [], summary=True)["mean_lifetime"].to_pylist() == [None]
    assert "never end" in caplog.text
    assert metasweep.summarize(rows, [], "transient_time")["transient_time_runs"].to_pylist() == [3]
    assert "transient_time is censored in 1 of 4 runs (25 %). They have no time" in caplog.text


@measure("first-above", meaning=Meaning(low=1, waiting=True))
def first_above(series, level: float = 0.7) -> int:
    return next((index + 1 for index, value in enumerate(series) if value > level), None)


@measure("peak-time")
def peak_time(series) -> int:
    return int(series.argmax()) if series.max() > 0.7 else None


def test_only_what_a_plug_in_declares_is_censored(run):
    rows = run(lone_patch("logistic", {"r": [2, 3.9]}, {"wait": "first-above", "peak_time": "peak-time"}))
    fits = [metasweep.survival(rows, [], name, summary=True).to_pylist()[0] for name in ("wait", "peak_time")]
    assert [(fit["runs"], fit["censored"]) for fit in fits] == [(2, 1), (1, 0)]
    with pytest.raises(InputError, match="unknown column 'tim'"):
        model("typo", columns={"time": float}, meanings={"tim": Meaning()})(lambda rng: {})


def test_a_folder_of_release_1_gets_its_meanings_from_its_spec(caplog):
    shutil.copytree(ROOT / "tests" / "format-1" / "folder", "folder")
    manifest = json.loads(Path("folder/manifest.json").read_text())
    assert "meanings" not in manifest
    rows = metasweep.load("folder")
    for source in "folder", rows:
        (settled,) = metasweep.survival(source, [], "settled_time", summary=True).to_pylist()
        (shift,) = metasweep.survival(source, [], "shift_time", summary=True).to_pylist()
        assert (settled["runs"], settled["censored"]) == (24, rows["settled_time"].null_count)
        assert (shift["left_out"], shift["censored"]) == (rows["shift_time"].null_count, 0)


def test_the_tutorials_two_dead_runs_do_not_pull_its_exponent_down(run):
    tutorial = (ROOT / "docs" / "tutorial.md").read_text()
    Path("allee.yaml").write_text(tutorial[tutorial.index("# allee.yaml") :].split("```")[0])
    (group,) = metasweep.summarize(run("allee.yaml", set={"replicates": 20, "theta": [0.02]}), "theta").to_pylist()
    assert (group["exponent"], group["exponent_at_floor"]) == (pytest.approx(0.064, abs=5e-4), 2)


def test_the_quickstarts_two_transients(run):
    rows = run(ROOT / "configs" / "quickstart.yaml", set={"kernel": ["normal"], "sigma": [0.5]})
    group, fit = metasweep.summarize(rows).to_pylist()[1], metasweep.survival(rows, summary=True).to_pylist()[1]
    assert (fit["runs"], fit["left_out"], fit["mean_lifetime"]) == (2, 8, pytest.approx(2321))
    assert 1000 < group["supertransient_time_low"] < 2321 < group["supertransient_time_high"] <= 10_000


@pytest.mark.parametrize("gone", ["model", "measure"])
def test_an_old_folder_needs_no_plug_in(gone):
    shutil.copytree(ROOT / "tests" / "format-1" / "folder", "folder")
    manifest = json.loads(Path("folder/manifest.json").read_text())
    if gone == "model":
        manifest["spec"]["model"] = "not-loaded"
    else:
        manifest["spec"]["measures"]["shift"] = {"type": "not-loaded"}
    meanings = stored_meanings(manifest)["meanings"]
    assert meanings["settled_time"]["waiting"] and meanings["exponent"]["floor"] == pytest.approx(-345.388, abs=1e-3)
    assert ("shift_time" in meanings) == (gone == "model")
