import errno
import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import metasweep
from metasweep import InputError
from metasweep.store import writer
from tests.helpers import RATIO, by_id, lattice, spec_of, stored

SPEC = lattice({"kernel": ["normal", "laplace"], "sigma": [1, 2, 3]}, RATIO, 4)


def computed(spec, out="out", **options):
    """How many runs a command had to compute."""
    seen = [0]
    metasweep.run(spec, out, jobs=1, progress=lambda progress: seen.append(progress.runs_done), **options)
    return seen[-1]


def snapshot(folder="out"):
    return {
        path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and ".locks" not in path.parts
    }


def edit_manifest(**changes):
    path = Path("out/manifest.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_other_programs_read_the_folder():
    rows = metasweep.run(SPEC, "out")
    assert stored("out") == by_id(rows)
    assert len(pd.read_parquet("out/runs")) == len(pl.read_parquet("out/runs/*.parquet")) == 24
    assert duckdb.sql("select count(distinct run_id) from 'out/runs/*.parquet'").fetchall() == [(24,)]
    assert pq.read_table("out/summary.parquet").to_pylist() == metasweep.summarize("out").to_pylist()
    assert rows["kernel"].to_pylist() == ["normal"] * 12 + ["laplace"] * 12
    assert {"lambda", "growth", "boundary", "class", "status", "message", "final"} <= set(rows.column_names)


def test_extension_computes_only_what_is_new(run):
    assert (computed(SPEC), computed(SPEC)) == (24, 0)
    larger = lattice({"sigma": [3, 0.5, 2, 1], "kernel": ["laplace", "normal"]}, RATIO, 5, normalize=False)
    assert computed(larger) == 40 - 24
    assert stored("out") == by_id(run(larger))


def test_overlapping_levels_keep_a_row_each():
    def levels(*high):
        return lattice({"range": {"levels": {"low": {"sigma": [1, 2]}, "high": {"sigma": list(high)}}}}, sigma=None)

    assert (computed(levels(3)), computed(levels(2, 3)), computed(levels(2, 3))) == (3, 1, 0)
    assert metasweep.summarize("out")["runs"].to_pylist() == [2, 2]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 5}, "the seed was 0 and is now 5"),
        ({"b": 5}, "the parameter b was 4.8 and is now 5.0"),
        ({"noise": 0.1}, "the parameter noise was not set"),
        ({"generations": 300}, "generations was 200"),
        ({"shift.threshold": 4}, "the measure shift's threshold was 3.0"),
        ({"measures.extra": "lyapunov"}, "the measure extra"),
        ({"replicates": 3, "sigma": [1, 2, 3, 4]}, "replicates was 4 and is now 3"),
        ({"sigma": [1, 2, 4]}, "8 of its runs are no longer in the spec, such as .*sigma = 3.0"),
        ({"exclude": {"kernel": "laplace"}, "replicates": 5}, "12 of its runs .*kernel = laplace"),
    ],
)
def test_any_other_change_is_refused_and_touches_nothing(change, named):
    computed(SPEC)
    before = snapshot()
    with pytest.raises(InputError, match=f"{named}.*--update.*--out.*--overwrite"):
        computed(SPEC, set=change)
    assert snapshot() == before


def test_a_changed_input_file_is_refused_by_run_and_replay():
    spec = spec_of("patch-network", {"landscape": "p.csv", "alpha": 1, "colonization": 1, "extinction": 0.1})
    Path("p.csv").write_text("x,y,area\n0,0,1\n1,0,2\n")
    run_id = metasweep.run(spec, "out")["run_id"][0].as_py()
    Path("p.csv").write_text("x,y,area\n0,0,1\n1,0,3\n")
    with pytest.raises(InputError, match=r"the content of p\.csv has changed"):
        computed(spec)
    with pytest.raises(InputError, match=r"p\.csv has changed"):
        metasweep.replay("out", run_id)


def test_other_numerics_can_be_read_but_not_replayed_or_extended(monkeypatch):
    monkeypatch.setattr("metasweep.store.description.NUMERICS_VERSION", 0)
    rows = metasweep.run(SPEC, "out")
    monkeypatch.setattr("metasweep.store.description.NUMERICS_VERSION", 1)
    assert sum(metasweep.summarize("out")["runs"].to_pylist()) == 24
    with pytest.raises(InputError, match="numerics version 0"):
        metasweep.replay("out", rows["run_id"][0].as_py())
    with pytest.raises(InputError, match="the numerics version was 0"):
        computed(SPEC)


def test_a_newer_format_is_refused():
    computed(SPEC)
    edit_manifest(format_version=99)
    for attempt in metasweep.load, metasweep.status, lambda out: computed(SPEC, out, overwrite=True):
        with pytest.raises(InputError, match="format 99, from a newer metasweep"):
            attempt("out")


def test_overwrite_removes_only_what_metasweep_wrote():
    computed(SPEC)
    for name in "notes.txt", "runs/notes.txt":
        Path("out", name).write_text("mine")
    assert computed(SPEC, set={"seed": 1, "replicates": 1}, overwrite=True) == len(metasweep.load("out")) == 6
    assert Path("out/notes.txt").read_text() == Path("out/runs/notes.txt").read_text() == "mine"
    Path("theirs").mkdir()
    Path("theirs/manifest.json").write_text('{"name": "a web app"}')
    with pytest.raises(InputError, match="not written by metasweep"):
        computed(SPEC, "theirs", overwrite=True)


@pytest.mark.parametrize("damage", ["truncated", "missing", "scrambled"])
def test_a_damaged_part_is_named_and_computed_again(damage, caplog):
    computed(SPEC, set={"replicates": 1})
    (part,) = Path("out/runs").iterdir()
    computed(SPEC)
    whole, data = stored("out"), part.read_bytes()
    if damage == "missing":
        part.unlink()
    else:
        part.write_bytes(data[: len(data) // 2] if damage == "truncated" else data[:60] + bytes(20) + data[80:])
    if damage != "scrambled":
        assert metasweep.status("out").to_pylist()[0].items() >= {"state": "partial", "done": 18, "missing": 6}.items()
        assert sum(metasweep.summarize("out")["runs"].to_pylist()) == 18 and "is partial: 18 of 24" in caplog.text
    caplog.clear()
    assert computed(SPEC) == 6
    assert part.name in caplog.text and stored("out") == whole


def test_a_lost_manifest_is_restored_and_foreign_parts_are_refused():
    computed(SPEC)
    Path("out/manifest.json").unlink()
    assert computed(SPEC) == 0
    computed(SPEC, "other", set={"seed": 9})
    shutil.copy(next(Path("other/runs").iterdir()), "out/runs")
    with pytest.raises(InputError, match="rows of other results"):
        metasweep.summarize("out")


def test_shards_in_any_order_or_in_separate_folders_make_the_whole(run):
    whole = by_id(run(SPEC))
    sizes = [computed(SPEC, shard=f"{index}/3") for index in (3, 1, 2)]
    assert sum(sizes) == 24 and min(sizes) > 0 and stored("out") == whole
    for index, shard in enumerate(["1/2", "2/2", "1/3"]):
        computed(SPEC, f"shard-{index}", shard=shard)
    assert not Path("shard-0/summary.parquet").exists()
    for _ in range(2):
        assert metasweep.merge(["shard-0", "shard-1", "shard-2"], "merged")["state"][0].as_py() == "finished"
    assert stored("merged") == whole and Path("merged/summary.parquet").exists()
    computed(SPEC, "other", set={"seed": 1})
    with pytest.raises(InputError, match="not shards of one spec: the seed"):
        metasweep.merge(["shard-0", "other"], "mixed")


def test_a_full_part_is_closed_and_another_begun(monkeypatch):
    monkeypatch.setattr(writer, "_PART_ROWS", 10)
    assert computed(SPEC) == len(stored("out")) == 24
    assert len(list(Path("out/runs").iterdir())) == 2


def test_a_part_that_cannot_be_read_just_now_is_not_taken_for_damaged(monkeypatch):
    computed(SPEC, shard="1/2")
    before = snapshot()

    def stale(*_, **__):
        raise OSError(errno.ESTALE, "stale")

    for name in "ParquetFile", "read_metadata":
        monkeypatch.setattr(pq, name, stale)
        with pytest.raises(metasweep.SweepError, match="cannot be read"):
            computed(SPEC, shard="2/2")
    assert snapshot() == before
