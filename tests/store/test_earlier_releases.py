"""Reading, extending and merging folders that release 1.0.0 wrote."""

import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import metasweep
from metasweep import InputError
from metasweep.measures.correction import Correction
from metasweep.measures.variance_ratio import VarianceRatio
from metasweep.models.lattice.model import Lattice
from metasweep.store import description
from metasweep.version import DEFINITIONS_VERSION, FORMAT_VERSION
from tests.helpers import cli, stored
from tests.store.earlier import clean_rows, copy_old_folders, manifest, rows_of
from tests.store.test_folder import SPEC, computed, snapshot

NOTICE = "come from definitions that have since been corrected"


@pytest.fixture(autouse=True)
def _old_folders(_in_an_empty_folder):
    copy_old_folders()


def points(folder):
    return {(row["patches"], row["dispersal"]) for row in stored(folder)}


@pytest.mark.parametrize(
    "read",
    [
        *(metasweep.load, metasweep.status, metasweep.summarize, metasweep.attractors),
        lambda folder: metasweep.anova(folder, response="mean"),
        lambda folder: metasweep.survival(folder, response="settled_time"),
        lambda folder: metasweep.plot(folder),
    ],
)
def test_reading_names_the_corrected_columns_once_and_writes_nothing(read, caplog):
    before = sorted(Path("mixed").rglob("*")), snapshot("mixed")
    read("mixed")
    (notice,) = (text for text in caplog.messages if NOTICE in text)
    assert "in 9 of 12 rows" in notice and "`metasweep run mixed`" in notice
    assert "settled, settled_time, settled_state, cycle, cycle_time" in notice and "mean" not in notice
    assert (sorted(Path("mixed").rglob("*")), snapshot("mixed")) == before


def test_the_report_and_status_tell_of_it_and_replay_does_not(caplog):
    old = stored("mixed")
    row = next(row for row in old if row["r"] == 2.5)
    assert metasweep.replay("mixed", row["run_id"])["total"][-1].as_py() == row["final"] and not caplog.messages
    assert metasweep.report("mixed").read_text().count(NOTICE) == 1
    assert metasweep.status("mixed")["outdated"].to_pylist() == [9] and rows_of("mixed") == old


def test_reading_needs_no_plugin():
    Path("gated.py").unlink()
    errors = cli("status", "gated").stderr
    # Neither the run that diverged nor the one that failed as a whole; but the one that a measure failed.
    assert "in 22 of 24 rows" in errors and "cycle, cycle_time; status (in 1 of them)" in errors
    assert "`metasweep run gated --plugin FILE`" in errors


def test_a_current_folder_is_read_without_numba():
    computed(SPEC)
    script = "import sys, metasweep; metasweep.load('out'); metasweep.status('out'); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_rows_that_no_correction_touches_bring_no_warning_and_are_not_computed_again(caplog):
    old = rows_of("ratios")
    assert computed("ratios.yaml", "ratios") == 0 and stored("ratios") == old and not caplog.messages
    assert manifest("ratios")["packages"]["metasweep"] == "1.0.0"
    # Release 1.0.0 refuses any later format, and so cannot add rows of its own.
    assert manifest("ratios")["format_version"] == FORMAT_VERSION > 1
    assert {path.name for path in Path("ratios").iterdir()} == {".locks", "manifest.json", "runs", "summary.parquet"}
    assert computed("ratios.yaml", "ratios", set={"replicates": 4}) == 2
    assert stored("ratios") == clean_rows("ratios.yaml", set={"replicates": 4})


def test_run_says_what_it_will_do_then_computes_only_that_and_keeps_the_old_rows(caplog):
    old, before = stored("mixed"), snapshot("mixed")
    Path("mixed/runs/_notes.txt").write_text("mine")

    def while_computing(progress):
        assert (
            "9 of 12 stored rows" in caplog.text
            and "3 rows kept, 13 computed" in caplog.text
            and progress.runs == 9 + 4
        )
        assert snapshot("mixed").items() >= before.items()

    metasweep.run("mixed.yaml", "mixed", jobs=1, set={"replicates": 4}, progress=while_computing)
    assert f"as they were are in {Path('mixed/replaced-1')}" in caplog.text
    assert stored("mixed") == clean_rows("mixed.yaml", set={"replicates": 4})
    assert metasweep.load("mixed").schema.names == metasweep.load("clean").schema.names
    assert Path("mixed/runs/_notes.txt").read_text() == "mine" and not Path("mixed/update-in-progress").exists()
    assert Path("mixed/replaced-1/summary.parquet").read_bytes() == before[Path("mixed/summary.parquet")]
    caplog.clear()
    assert computed("mixed.yaml", "mixed", set={"replicates": 4}) == 0 and NOTICE not in caplog.text
    assert rows_of("mixed/replaced-1") == old and "keeps them as they were" in caplog.text
    assert manifest("mixed/replaced-1").items() >= {"format_version": 1, "spec_folder": "../.."}.items()


def test_a_dry_run_tells_the_same_and_changes_nothing():
    before = sorted(Path("mixed").rglob("*")), snapshot("mixed")
    errors = cli("run", "mixed", "--dry-run").stderr
    assert "9 of 12 stored rows" in errors and "replaced-1" in errors
    assert (sorted(Path("mixed").rglob("*")), snapshot("mixed")) == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "the seed"),
        ({"replicates": 2, "r": [0.5, 2.5, 2.6]}, "replicates was 3"),
        ({"r": [0.5, 2.5, 2.6]}, "6 of its runs are no longer"),
        ({"measures.cycle": {"type": "period", "tolerance": 1e-6}}, "cycle's tolerance was 1e-08"),
        ({"measures.cycle": None}, "the measure cycle"),
        ({"measures.more": "lyapunov"}, "the measure more"),
    ],
)
def test_a_changed_spec_is_still_refused(change, named):
    before = snapshot("mixed")
    with pytest.raises(InputError, match=named):
        computed("mixed.yaml", "mixed", set=change)
    assert snapshot("mixed") == before


def test_a_former_default_may_have_been_written():
    written = {"measures.settled": {"type": "attractor", "tolerance": 1e-10}}
    assert computed("mixed.yaml", "mixed", set=written) == 9
    assert stored("mixed") == clean_rows("mixed.yaml", set=written)
    assert manifest("mixed")["spec"]["measures"]["settled"]["tolerance"] == 1e-10
    with pytest.raises(InputError, match="tolerance was 1e-10 and is now null"):
        computed("mixed.yaml", "mixed")


def test_a_folder_stands_for_its_lost_spec(caplog):
    clean = clean_rows("mixed.yaml")
    Path("mixed.yaml").unlink()
    assert computed("mixed", None, set={"settled.tolerance": 1e-10}, shard="1/2") > 0
    assert "--set cycle.tolerance=1e-08" in caplog.text and "--set settled" not in caplog.text
    computed("mixed", None)
    assert manifest("mixed")["spec"]["measures"]["settled"]["tolerance"] == 1e-10
    assert computed("mixed/replaced-1", "elsewhere") == 12 and stored("elsewhere") == clean
    with pytest.raises(InputError, match="without a result manifest"):
        metasweep.run(".")


def test_shards_one_after_another_switch_the_folder_at_the_last():
    old, sizes = stored("mixed"), []
    for index in 3, 1, 2:
        assert stored("mixed") == rows_of("mixed") == old
        sizes.append(computed("mixed.yaml", "mixed", shard=f"{index}/3"))
    assert sum(sizes) == 9 and min(sizes) > 0 and stored("mixed") == clean_rows("mixed.yaml")
    assert stored("mixed/replaced-1") == old and manifest("mixed")["finished"]


def test_an_unfinished_update_is_shown_and_keeps_to_its_spec(caplog):
    ready = 3 + computed("mixed.yaml", "mixed", shard="1/2", set={"replicates": 5})
    assert f"An update has {ready} rows ready" in caplog.text
    before = snapshot("mixed")
    with pytest.raises(InputError, match=r"update with another spec: replicates was 5.*delete .*update-in-progress"):
        computed("mixed.yaml", "mixed")
    assert snapshot("mixed") == before
    shutil.rmtree("mixed/update-in-progress")
    assert computed("mixed.yaml", "mixed") == 9


def test_overwrite_drops_an_unfinished_update_but_never_the_replaced_rows():
    old = stored("mixed-1")
    computed("mixed.yaml", "mixed", shard="1/2")
    computed("mixed.yaml", "mixed-1")
    for folder in "mixed", "mixed-1":
        assert computed("mixed.yaml", folder, overwrite=True, set={"seed": 2}) == 12
        assert stored(folder) == clean_rows("mixed.yaml", set={"seed": 2})
    assert not Path("mixed/update-in-progress").exists() and stored("mixed-1/replaced-1") == old


def test_merging_never_mixes_definitions():
    assert metasweep.merge(["mixed-1", "mixed-2"], "both")["outdated"].to_pylist() == [9]
    assert stored("both") == stored("mixed") and manifest("both")["format_version"] == 1
    computed("mixed.yaml", "mixed-1", shard="1/2")
    for sources, out, old in (["mixed-1", "mixed-2"], "new", "mixed-2"), (["mixed-1"], "both", "both"):
        with pytest.raises(InputError, match=f"{old} comes from earlier definitions.*`metasweep run {old}`"):
            metasweep.merge(sources, out)
    computed("mixed-2", None, shard="2/2")
    assert metasweep.merge(["mixed-1", "mixed-2"], "new")["outdated"].to_pylist() == [0]
    assert stored("new") == clean_rows("mixed.yaml")


def test_old_rows_that_arrive_during_an_update_are_corrected_too():
    for index in 1, 2:
        computed("mixed.yaml", "mixed-1", shard=f"{index}/4")
    metasweep.merge(["mixed-2"], "mixed-1")
    computed("mixed.yaml", "mixed-1", shard="3/4")
    assert stored("mixed-1") == stored("mixed")
    computed("mixed.yaml", "mixed-1", shard="4/4")
    assert stored("mixed-1") == clean_rows("mixed.yaml") and stored("mixed-1/replaced-1") == stored("mixed")


def test_a_damaged_old_part_is_computed_again_and_kept(caplog):
    (part,) = Path("ratios/runs").iterdir()
    part.write_bytes(data := part.read_bytes()[:-20])
    assert computed("ratios.yaml", "ratios") == 6 and part.name in caplog.text
    assert stored("ratios") == clean_rows("ratios.yaml")
    assert Path("ratios/replaced-1/runs", part.name).read_bytes() == data


@pytest.mark.parametrize(("name", "stale"), [("mixed", 9), ("sobol", 16), ("ratios", 0)])
def test_old_parts_without_their_manifest_are_not_taken_for_new_ones(name, stale):
    ids = [row["run_id"] for row in stored(name)]
    for expected in stale, 0:
        Path(name, "manifest.json").unlink()
        assert computed(f"{name}.yaml", name) == expected
    assert stored(name) == clean_rows(f"{name}.yaml", set={"whole_numbers": "rounded"})
    assert [row["run_id"] for row in stored(name)] == ids


def test_a_design_with_whole_numbers_keeps_its_points_until_it_is_overwritten(caplog):
    old = points("sobol")
    assert Counter(patches for patches, _ in old) == {2: 3, 3: 5, 4: 5, 5: 3}

    def replays(folder):
        return all(
            metasweep.replay(folder, row["run_id"])["total"][-1].as_py() == row["final"] for row in stored(folder)[:8]
        )

    assert replays("sobol")
    assert computed("sobol.yaml", "sobol") == 16 and points("sobol") == old
    assert caplog.text.count("keeps the points") == 1 and replays("sobol") and replays("sobol/replaced-1")
    assert computed("sobol.yaml", "sobol", set={"replicates": 2}) == 16 and points("sobol") == old
    larger = {"replicates": 2, "sobol.count": 32}
    metasweep.merge(["sobol"], "merged")
    assert computed("merged", None, set=larger) == computed("sobol.yaml", "sobol", set=larger) == 32
    assert points("sobol") > old and metasweep.plot("merged", kind="series").axes

    caplog.clear()
    assert stored("merged") == stored("sobol") == clean_rows("sobol.yaml", set=larger | {"whole_numbers": "rounded"})
    assert "keeps the points" not in caplog.text
    with pytest.raises(InputError, match='whole_numbers was "rounded"'):
        computed("sobol.yaml", "sobol", set=larger | {"whole_numbers": "equal"})
    for spec, out in ("sobol.yaml", "sobol"), ("merged", "merged"):
        computed(spec, out, set=larger, overwrite=True)
        assert Counter(patches for patches, _ in points(out)) == {2: 8, 3: 8, 4: 8, 5: 8}
        assert computed(spec, out, set=larger) == 0 and "keeps the points" not in caplog.text


def test_a_folder_of_later_definitions_is_read_but_not_extended(monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(description, "DEFINITIONS_VERSION", DEFINITIONS_VERSION + 1)
        computed(SPEC)
    before = snapshot()
    assert len(metasweep.load("out")) == 24 and not caplog.messages
    with pytest.raises(InputError, match=r"from a newer metasweep.*can be read, but not extended"):
        computed(SPEC, set={"replicates": 5})
    assert snapshot() == before


def test_what_a_later_release_adds_never_stops_a_folder_from_resuming(monkeypatch):
    class Parameters(Lattice.parameters):
        season: float = 0.25

    class Ratio(VarianceRatio):
        smoothing: int = 3

        def columns(self):
            return super().columns() | {"_extra": pa.string()}

    computed(SPEC)
    monkeypatch.setattr(Lattice, "parameters", Parameters)
    monkeypatch.setattr("metasweep.measures.variance_ratio.VarianceRatio", Ratio)
    with pytest.raises(InputError, match="smoothing was not set and is now 4"):
        computed(SPEC, set={"shift.smoothing": 4})
    assert computed(SPEC, set={"replicates": 5}) == 6
    assert stored("out") == clean_rows(SPEC, set={"replicates": 5})
    assert {(row["season"], row["shift_extra"]) for row in stored("out")} == {(0.25, None)}


def test_a_correction_chooses_its_rows_from_the_stored_columns(monkeypatch, caplog):
    def affects(column):
        assert column("status").dtype == object and column("shift").dtype == column("replicate").dtype == np.float64
        with pytest.raises(KeyError):
            column("duration")
        return (column("growth") == "ricker") & (column("replicate") == 1)

    past = Correction(1, ("_time",), "was put right before these rows")
    monkeypatch.setattr(VarianceRatio, "corrections", (past, Correction(2, ("",), "was too eager", affects)))
    assert metasweep.status("ratios")["outdated"].to_pylist() == [2] and "corrected: shift, class." in caplog.text
    assert computed("ratios.yaml", "ratios") == 2 and "definition of shift, class was too eager" in caplog.text


def test_a_matrix_that_was_matched_to_the_wrong_patches_is_named_and_mended(caplog):
    assert metasweep.load("ponds")["capacity"][0].as_py() == pytest.approx(5.2708, abs=1e-4)
    assert "in 2 of 2 rows" in caplog.text and "capacity" in caplog.text
    assert metasweep.run("ponds", jobs=1)["capacity"][0].as_py() == pytest.approx(29.740908)
    assert stored("ponds") == clean_rows("ponds.yaml") and len(stored("ponds/replaced-1")) == 2


def test_a_lotka_volterra_folder_replays_and_extends_without_mixing_solvers():
    old = {row["run_id"]: row for row in stored("competition")}
    for run, row in old.items():
        last = metasweep.replay("competition", run).to_pylist()[-1]
        assert last == {"generation": row["last_generation"], "total": pytest.approx(row["final"], rel=1e-8)}
    metasweep.run("competition.yaml", "competition", set={"replicates": 3})
    new = rows_of("competition")
    assert new == clean_rows("competition.yaml", set={"replicates": 3})
    for row in (row for row in new if row["replicate"] < 2):
        assert row["settled_state"] == pytest.approx(old[row["run_id"]]["settled_state"], abs=1e-7)
        assert type(row["settled_time"]) is int
