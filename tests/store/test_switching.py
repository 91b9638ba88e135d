"""An update that is cut short anywhere leaves all the old rows or all the new, and the same command finishes it."""

import errno
import os
import random
import shutil
import signal
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

import metasweep
from metasweep.store.folder import Folder
from metasweep.store.results import Results
from tests.helpers import by_id, start, stored, stored_count, wait_for
from tests.store.earlier import clean_rows, copy_old_folders, manifest, rows_of
from tests.store.test_folder import computed

GATED = "run", "gated.yaml", "--plugin", "gated.py", "--out", "gated", "--jobs", 1
STAGING = "gated/update-in-progress"


@pytest.fixture(autouse=True)
def _old_folders(_in_an_empty_folder):
    copy_old_folders()


class Killed(BaseException):
    pass


def break_operation(patch, first, number, kill):
    """Counts from the first operation on a path named `first`. After a kill nothing is done, not even cleaning up.

    Gives a list that fills if the operation came.
    """
    names, struck = [], []

    def guarded(operation):
        def attempt(path, *rest, **options):
            if path.name != ".locks" and (names or path.name == first):
                names.append(path.name)
                if len(names) == number + 1 or (kill and struck):
                    struck.append(path)
                    raise Killed if kill else OSError(errno.EIO, "broken")
            return operation(path, *rest, **options)

        return attempt

    for name in "replace", "unlink", "mkdir", "rmdir":
        patch.setattr(Path, name, guarded(getattr(Path, name)))
    return struck


@pytest.mark.parametrize(
    ("name", "first", "kill"),
    [
        ("mixed", "runs", True),
        ("mixed", "replaced", False),
        ("ratios", "summary.parquet", True),
    ],
)
def test_a_failure_at_any_file_operation_loses_nothing(name, first, kill, monkeypatch):
    spec, old, new = f"{name}.yaml", stored(name), clean_rows(f"{name}.yaml")
    Path(name, "runs", "_notes.txt").write_text("mine")
    stale, seen = metasweep.status(name)["outdated"][0].as_py(), set()
    for number in count():
        out = shutil.copytree(name, Path(f"try-{number}"))
        with monkeypatch.context() as patch:
            struck = break_operation(patch, first, number, kill)
            with suppress(Killed if kill else metasweep.SweepError):
                computed(spec, out)
        if not struck:
            break
        switched = manifest(out)["format_version"] > 1
        assert rows_of(out) == (new if switched else old)
        assert not (out / "runs").exists() or stored(out) in (old, new)
        ready = len(new) if switched else stored_count(out / "update-in-progress")
        seen.add((switched, (out / "runs").exists()))

        assert computed(spec, out) == min(stale, len(new) - ready)
        assert stored(out) == new and (out / "runs" / "_notes.txt").read_text() == "mine"
        assert "switching" not in manifest(out) and (out / "summary.parquet").exists()
        assert [rows_of(path) for path in out.glob("replaced-*")] == [old] * bool(stale)
        assert not kill or not (out / "update-in-progress").exists()
    assert stored(out) == new and seen == {(False, True), (True, True), (True, False)}


def test_a_reader_that_has_begun_keeps_its_rows_through_a_switch():
    old, reader, other = stored("mixed"), Results("mixed"), Results("ratios")
    computed("mixed.yaml", "mixed")
    assert by_id(reader.table()) == old
    computed("ratios.yaml", "ratios")
    with pytest.raises(metasweep.SweepError, match="brought up to date while it was being read"):
        other.table()


def test_a_reader_that_opens_during_a_switch_looks_again(monkeypatch):
    new, parts = clean_rows("mixed.yaml"), Folder.parts

    def overtaken(folder, fingerprint):
        monkeypatch.setattr(Folder, "parts", parts)
        computed("mixed.yaml", "mixed")
        return parts(folder, fingerprint)

    monkeypatch.setattr(Folder, "parts", overtaken)
    assert rows_of("mixed") == new


def noted_runs():
    noted = Path("computed").read_text().split()
    Path("computed").unlink()
    return sorted(map(float, noted))


def test_an_update_killed_again_and_again_repeats_no_saved_run():
    old, moments, saved = stored("gated"), random.Random(11), {1, 2}
    for limit in 9, 17:
        Path("hold").write_text(str(limit))
        process = start(*GATED)
        wait_for(lambda: stored_count(STAGING) > len(saved))  # noqa: B023
        time.sleep(moments.uniform(0, 0.2))
        assert metasweep.status("gated")["state"].to_pylist() == ["running"]
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate(timeout=30)
        assert rows_of("gated") == stored("gated") == old and not saved & set(noted_runs())
        saved = {row["x"] for row in stored(STAGING)}
    Path("hold").unlink()
    metasweep.run("gated", plugins=["gated.py"], jobs=1)
    assert noted_runs() == sorted(set(range(1, 25)) - saved)
    assert stored("gated") == clean_rows("gated.yaml", plugins=["gated.py"]) and stored("gated/replaced-1") == old


def test_shards_update_one_folder_at_the_same_time():
    old = stored("gated")
    Path("hold").write_text("0")
    shards = [start(*GATED, "--shard", f"{index}/3") for index in (1, 2, 3)]
    wait_for(lambda: len(list(Path("gated/.locks").glob("shard-*"))) == 3)
    for other in {"overwrite": True, "shard": "1/3"}, {}:
        with pytest.raises(metasweep.InputError, match="another run is working"):
            metasweep.run("gated.yaml", "gated", plugins=["gated.py"], **other)
    Path("hold").write_text("99")
    errors = [process.communicate(timeout=120)[1] for process in shards]
    assert [process.returncode for process in shards] == [0, 0, 0]
    assert sum("is up to date" in text for text in errors) == 1 and noted_runs() == list(range(3, 25))
    assert stored("gated") == clean_rows("gated.yaml", plugins=["gated.py"]) and stored("gated/replaced-1") == old
    assert Path("gated/summary.parquet").exists() and not Path(STAGING).exists()
