"""After any change to a spec the folder equals a clean run, and only what had to be was computed."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import metasweep
from metasweep import InputError
from tests.helpers import RATIO, by_id, cli, cli_rows, lattice, lone_patch, save, spec_of, stored
from tests.store.earlier import clean_rows, copy_old_folders, rows_of
from tests.store.test_folder import SPEC, computed, snapshot

LIFETIME = {"life": {"type": "chaos-lifetime", "window": 50, "hold": 50}}
# Transient chaos on a small ring: some runs end soon, some late, and some never.
RING = lattice(
    {"r": [2.9, 3.4, 40]},
    LIFETIME,
    24,
    growth="ricker",
    kernel="neighbours",
    dispersal=0.1,
    sigma=None,
    patches=4,
    generations=400,
    initial={"uniform": [0.1, 2]},
)
COUNTING = """
from pathlib import Path
import numpy as np
from metasweep.plugins import measure, model

def note(what):
    with open("calls", "a") as file:
        file.write(f"{what}\\n")

@model
def walk(rng, x: float, generations=30):
    note("walk")
    if Path(f"broken-{x:g}").exists():
        raise OSError("the disk was away")
    return 50 + np.cumsum(rng.normal(0, x, generations))

@measure
def highest(series) -> float:
    note("highest")
    return series.max()

@measure
def lowest(series, above: float = 0) -> float:
    note("lowest")
    return series.min() if series.min() > above else 1 / 0
"""
WALK = spec_of("walk", {}, {"x": [1, 2, 3]}, {"top": "highest"}, replicates=4)
PLUGINS = {"plugins": ["counting.py"]}


@pytest.fixture(autouse=True)
def _plugin(_in_an_empty_folder, caplog):
    Path("counting.py").write_text(COUNTING)
    caplog.set_level(logging.INFO, "metasweep")


def calls():
    noted = Counter(Path("calls").read_text().split()) if Path("calls").exists() else {}
    Path("calls").unlink(missing_ok=True)
    return noted


def archives(folder="out"):
    return [rows_of(path) for path in sorted(Path(folder).glob("replaced-*"))]


def updated(spec, **options):
    """How many runs had to be computed. The folder must then be a clean run's, to its summary and order."""
    count = computed(spec, update=True, **options)
    assert stored("out") == clean_rows(spec, **options)
    assert metasweep.load("out").to_pydict() == metasweep.load("clean").to_pydict()
    assert metasweep.load("out").column_names == metasweep.load("clean").column_names
    assert metasweep.summarize("out").to_pylist() == metasweep.summarize("clean").to_pylist()
    assert not Path("out/update-in-progress").exists()
    return count


KERNELS = {"levels": {"thin": {"kernel": "normal"}, "fat": {"kernel": "laplace"}}}


@pytest.mark.parametrize(
    ("spec", "count"),
    [
        (lattice({"kernel": ["normal", "laplace"], "sigma": [1, 2, 3], "b": [4.8]}, RATIO, 4), 0),
        (lattice({"b": [4.8, 5], "kernel": ["normal", "laplace"], "sigma": [1, 2, 3]}, RATIO, 4), 24),
        (lattice({"tail": KERNELS, "sigma": [3, 2, 1]}, RATIO, 5, kernel=None), 6),
        (lattice({"sigma": [1, 2, 3], "kernel": ["normal", "laplace"]}, {"renamed": RATIO["shift"]}, 4), 0),
    ],
)
def test_regrouping_computes_only_new_runs_and_removes_nothing(spec, count):
    computed(SPEC)
    assert updated(spec) == count and archives() == []


@pytest.mark.parametrize(
    ("spec", "left"),
    [
        (lattice({"sigma": [1, 2, 3]}, RATIO, 4), 12),
        (lattice({"kernel": ["normal", "laplace"], "sigma": [1, 3]}, RATIO, 4), 16),
        (SPEC | {"replicates": 1}, 6),
        (SPEC | {"exclude": [{"kernel": "laplace", "sigma": 2}]}, 20),
    ],
)
def test_dropped_runs_go_to_a_folder_of_their_own_and_can_come_back(spec, left, caplog):
    computed(SPEC)
    old = stored("out")
    assert updated(spec) == 0
    kept = {row["run_id"] for row in stored("out")}
    assert archives() == [[row for row in old if row["run_id"] not in kept]]
    assert f"{left} rows kept, 0 computed, {24 - left} removed" in caplog.text
    assert f"The removed rows go to {Path('out/replaced-1')}" in caplog.text
    assert computed(SPEC, update=True, reuse="out/replaced-1") == 0 and stored("out") == old


@pytest.mark.parametrize("change", [{"seed": 3}, {"b": 5}, {"generations": 300}])
def test_a_change_to_every_run_keeps_the_old_folder_whole(change):
    computed(SPEC)
    old, summary = stored("out"), Path("out/summary.parquet").read_bytes()
    assert updated(SPEC, set=change) == 24 and archives() == [old]
    assert Path("out/replaced-1/summary.parquet").read_bytes() == summary
    assert metasweep.replay("out/replaced-1", old[0]["run_id"])["total"][-1].as_py() == old[0]["final"]


def test_a_measure_is_added_changed_and_dropped_alone():
    computed(WALK, **PLUGINS)
    calls()
    for measures, expected in [
        ({"low": "lowest", "top": "highest"}, {"walk": 12, "lowest": 12}),
        ({"low": {"type": "lowest", "above": 45}, "top": "highest"}, {"walk": 12, "lowest": 12}),
    ]:
        computed(WALK | {"measures": measures}, update=True, **PLUGINS)
        assert calls() == expected and stored("out") == clean_rows(WALK | {"measures": measures}, **PLUGINS)
        calls()
    # A failed row does not say how its run would have ended without the measure that failed it.
    failed = sum(row["status"] == "failed" for row in stored("out"))
    assert 0 < failed < 12 and updated(WALK, **PLUGINS) == failed
    assert [len(rows) for rows in archives()] == [12, 12]


def test_messages_and_classes_follow_their_measures():
    strict = {"type": "variance-ratio", "half_window": 20, "threshold": 30}
    every = {"cycle": "period", "strict": strict, **RATIO, "rest": {"type": "attractor", "tolerance": 1e-17}}
    spec = lone_patch("ricker", {"r": [1.5, 1.99, 2.3, 3, 9]}, every, initial={"uniform": [0.5, 1.5]}, replicates=3)
    computed(spec)
    assert {row["class"] for row in stored("out")} >= {"strict", "none"}
    assert any("underflow" in (own := row["message"] or "") and "; cycle: " in own for row in stored("out"))
    assert updated(spec | {"measures": {**RATIO, "strict": strict, "lag": "period"}}) == 0
    assert updated(spec | {"measures": RATIO}) == 0
    assert updated(spec | {"measures": RATIO | {"rest": "attractor"}}) == 15
    assert updated(spec | {"measures": {"cycle": "period", "rest": "attractor", "top": "lyapunov", **RATIO}}) == 15


def test_a_measure_that_moves_the_end_is_not_dropped_for_free(caplog):
    both = RING | {"measures": LIFETIME | {"top": "lyapunov"}}
    computed(both)
    assert updated(RING) == 72 and "with them where it ends" in caplog.text
    assert updated(both) == 72
    assert updated(RING) == 72
    assert updated(RING | {"measures": LIFETIME | {"uniform": "stability"}}) == 72 and "72 rows kept" in caplog.text
    assert updated(RING) == 0


def test_more_generations_compute_only_the_runs_that_had_not_ended(caplog):
    computed(RING)
    for generations in 430, 1500:
        old = stored("out")
        going = sum(row["life_censored"] is True for row in old)
        assert 5 < going < 50 and updated(RING, set={"generations": generations}) == going
        assert f"{72 - going} rows kept, {going} computed, {going} removed" in caplog.text and archives()[-1] == old


def test_reuse_takes_from_several_folders_and_leaves_them_alone(caplog):
    computed(SPEC, "a", set={"kernel": ["normal"]})
    computed(lattice({"sigma": [2, 3, 4]}, RATIO, 3, kernel="laplace"), "b")
    computed(SPEC, "c", set={"seed": 1})
    computed(SPEC | {"measures": {}}, "d", set={"sigma": [1, 2]})
    before = {name: (snapshot(name), sorted(Path(name).rglob("*"))) for name in "abcd"}
    assert computed(SPEC, reuse=["d", "a", "b", "c"]) == 24 - 12 - 6 and stored("out") == clean_rows(SPEC)
    assert before == {name: (snapshot(name), sorted(Path(name).rglob("*"))) for name in "abcd"}
    assert "5 reused from d, 12 reused from a, 6 reused from b, 0 reused from c, 1 computed" in caplog.text
    assert "No row of c can be used: the seed was 1" in caplog.text
    with pytest.raises(InputError, match="nowhere: no such folder"):
        computed(SPEC, "new", reuse="nowhere")
    with pytest.raises(InputError, match="--overwrite would remove the rows that --reuse"):
        computed(SPEC, reuse="out", overwrite=True)
    assert not Path("new").exists() and len(stored("out")) == 24


def test_only_the_runs_on_a_changed_input_are_computed():
    for name in "a.csv", "b.csv":
        Path(name).write_text(f"x,y,area\n0,0,1\n1,0,{ord(name[0]) - 95}\n")
    spec = spec_of("patch-network", {"colonization": 1, "extinction": 0.1}, {"landscape": ["a.csv", "b.csv"]})
    computed(spec := spec | {"sweep": spec["sweep"] | {"alpha": [1, 2]}})
    Path("b.csv").write_text("x,y,area\n0,0,1\n2,0,5\n")
    assert updated(spec) == 2 and {row["landscape"] for row in archives()[0]} == {"b.csv"}


def test_a_series_that_does_not_repeat_is_never_joined_to_another():
    Path("counting.py").write_text(COUNTING.replace("rng.normal", "np.random.default_rng().normal"))
    computed(WALK, **PLUGINS)
    computed(WALK, set={"measures.low": "lowest"}, update=True, **PLUGINS)
    assert all(row["top"] == row["maximum"] for row in stored("out"))


def test_retry_computes_the_failed_rows_and_only_them(caplog):
    for x in 2, 3:
        Path(f"broken-{x}").touch()
    computed(WALK, **PLUGINS)
    Path("broken-2").unlink()
    assert computed(WALK, **PLUGINS) == 0 and computed(WALK, retry=True, **PLUGINS) == 8
    assert stored("out") == clean_rows(WALK, **PLUGINS) and archives() == []
    Path("broken-3").unlink()
    assert sum(computed(WALK, retry=True, shard=f"{index}/3", **PLUGINS) for index in (2, 3, 1)) == 4
    assert stored("out") == clean_rows(WALK, **PLUGINS) and not Path("out/update-in-progress").exists()
    assert computed(WALK, retry=True, **PLUGINS) == 0 and "no failed row" in caplog.text


@pytest.mark.parametrize("change", [{"replicates": 2}, {"sigma": [3, 1]}, {"sweep.kernel": None, "kernel": "normal"}])
def test_asking_for_part_of_a_folder_reports_on_that_part_and_changes_nothing(change):
    computed(SPEC)
    before = snapshot()
    assert by_id(metasweep.run(SPEC, "out", set=change)) == clean_rows(SPEC, set=change) and snapshot() == before


def test_the_tutorials_way_back_to_fewer_replicates():
    cli("run", save(SPEC), "--set", "replicates=20", "--out", "out")
    assert cli_rows("run", "spec.yaml", "--out", "out") == cli_rows("run", "spec.yaml", "--out", "fresh")
    assert "among the 120 in out" in cli("run", "spec.yaml", "--out", "out").stderr and len(stored("out")) == 120


def test_a_part_of_an_unfinished_folder_is_finished_and_no_more():
    first = computed(SPEC, set={"replicates": 9}, shard="1/2")
    have = sum(row["replicate"] < 4 for row in stored("out"))
    assert computed(SPEC) == 24 - have and by_id(metasweep.run(SPEC, "out")) == clean_rows(SPEC)
    assert computed(SPEC, set={"replicates": 9}) == 54 - first - (24 - have)


def test_a_dry_run_says_what_the_command_says_and_predicts_a_refusal():
    cli("run", save(SPEC), "--out", "out")
    words, before = ("run", "spec.yaml", "--out", "out", "--set", "sigma=[2,3,4]"), snapshot()
    refusal = cli(*words, status=2).stderr.strip().removeprefix("error: ")
    assert refusal.index("--update") < refusal.index("--out") and refusal in cli(*words, "--dry-run").stderr
    said = cli(*words, "--update", "--dry-run").stderr.splitlines()[0]
    assert "16 rows kept, 8 computed, 8 removed" in said and snapshot() == before
    assert said in cli(*words, "--update").stderr
    assert "give one of the two" in cli(*words, "--update", "--overwrite", status=2).stderr


@pytest.mark.parametrize("flag", ["overwrite", "update"])
@pytest.mark.parametrize("change", [{}, {"seed": 1}, {"sigma": [2, 5]}, {"measures.top": "lyapunov"}])
def test_no_shard_removes_anothers_work(flag, change):
    computed(SPEC)
    sizes = [computed(SPEC, set=change, shard=f"{index}/4", **{flag: True}) for index in (3, 1, 4, 2)]
    assert stored("out") == clean_rows(SPEC, set=change) and Path("out/summary.parquet").exists()
    assert flag == "update" or sum(sizes) == len(stored("out"))


def test_an_update_that_is_abandoned_for_another_loses_no_computed_row():
    computed(SPEC)
    added = {"measures.top": "lyapunov"}
    ready = computed(SPEC, set=added, update=True, shard="1/2")
    assert computed(SPEC, set=added | {"b": 4.8, "sweep.a": [1], "parameters.a": None}, update=True) == 24 - ready
    assert [len(rows) for rows in archives()] == [ready]


def test_a_folder_of_the_first_format_takes_it_all():
    copy_old_folders()
    old = stored("ratios")
    assert len(metasweep.run("ratios.yaml", "ratios", set={"replicates": 1})) == 2 and stored("ratios") == old
    change = {"replicates": 2, "measures.top": "lyapunov"}
    assert computed("ratios.yaml", "new", set={"replicates": 4}, reuse="ratios") == 2
    assert computed("ratios.yaml", "ratios", set=change, update=True) == 4
    assert stored("ratios") == clean_rows("ratios.yaml", set=change) and len(archives("ratios")[0]) == 2
    # The corrected measures go, so only the rows whose status may be wrong are computed.
    assert computed("mixed.yaml", "mixed", set={"measures": {}}, update=True) < 9
    assert stored("mixed") == clean_rows("mixed.yaml", set={"measures": {}})


@pytest.mark.parametrize("tolerance", [None, 1e-6])
@pytest.mark.parametrize("generations", [50, 128, 300])
def test_rest_that_is_confirmed_past_the_horizon_gives_the_longer_runs_row(generations, tolerance):
    rates = {"r": {"from": 0.02, "to": 2.1, "count": 300}}
    spec = lone_patch("ricker", rates, {"rest": {"type": "attractor", "tolerance": tolerance}}, generations=generations)
    computed(spec)
    late = max(stored("out"), key=lambda row: row["rest_time"] or 0)
    assert late["mean"] == pytest.approx(np.mean(metasweep.replay("out", late["run_id"])["total"]), rel=1e-13)
    going = sum(not row["rest"] or row["rest_time"] == generations for row in stored("out"))
    assert going <= updated(spec, set={"generations": 3000}) <= going + 10


def test_a_measure_that_is_added_to_the_models_own_file_is_computed_alone():
    computed(WALK, **PLUGINS)
    calls()
    Path("counting.py").write_text(f"{COUNTING}\n@measure\ndef last(series):\n    return series[-1]\n")
    assert computed(WALK, update=True, set={"measures.end": "last"}, **PLUGINS) == 12 and calls() == {"walk": 12}
    Path("counting.py").write_text(f"{COUNTING}\nnp.seterr(all='ignore')")
    assert computed(WALK, update=True, **PLUGINS) == 12 and calls() == {"walk": 12, "highest": 12}


def test_a_slip_in_a_new_measure_costs_nothing(caplog):
    computed(WALK, **PLUGINS)
    old = stored("out")
    computed(WALK, update=True, set={"measures.low": {"type": "lowest", "above": 99}}, **PLUGINS)
    assert {row["status"] for row in stored("out")} == {"failed"} and archives() == [old]
    assert computed(WALK, update=True, reuse="out/replaced-1", **PLUGINS) == 0 and stored("out") == old


def test_a_longer_value_of_a_swept_horizon_takes_the_runs_that_have_ended():
    computed(RING, set={"generations": [300, 400]})
    going = sum(
        row["life_censored"] for row in stored("out") if row["generations"] == 400 and row["status"] != "diverged"
    )
    assert computed(RING, set={"generations": [300, 400, 900]}) == going
    assert stored("out") == clean_rows(RING, set={"generations": [300, 400, 900]})


def test_a_whole_folder_stays_whole_until_the_last_shard_and_says_that_it_waits(caplog):
    computed(SPEC)
    old = stored("out")
    ready = computed(SPEC, set={"seed": 1}, update=True, shard="1/2")
    assert rows_of("out") == old and f"has {ready} rows ready. `metasweep run out --update`" in caplog.text
    with pytest.raises(InputError, match="begun and not finished"):
        computed("out", None)
    assert computed("out", None, update=True) == 24 - ready and f"{ready} of the new rows are ready" in caplog.text
