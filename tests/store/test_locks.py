"""File systems without flock, and programs that hold a file open as they do on Windows."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

import metasweep
from metasweep.store import writer
from metasweep.tables import saving
from tests.helpers import by_id, cli, lattice, save, start, stored, stored_count, wait_for
from tests.store.earlier import clean_rows, copy_old_folders, manifest, rows_of
from tests.store.test_folder import SPEC
from tests.sweep.test_surviving import PLUGIN, SLOW

# Python runs this first. Each process is told which node of a cluster it is.
CLUSTER_NODE = """
import errno, fcntl, os, socket

def flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock, socket.gethostname = flock, lambda: os.environ["NODE"]
import metasweep.locks
metasweep.locks.LEASE_SECONDS = 3.0
"""
RUN = "run", "spec.yaml", "--plugin", "slow.py", "--out", "out", "--jobs", 1


@pytest.fixture
def node():
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(CLUSTER_NODE)
    Path("slow.py").write_text(PLUGIN)
    save(SLOW)
    paths = os.pathsep.join([str(Path("site").absolute()), os.environ.get("PYTHONPATH", "")])
    return lambda name: {"PYTHONPATH": paths, "NODE": name}


def test_without_flock_a_living_job_keeps_its_lock_and_a_killed_one_loses_it(node):
    process = start(*RUN, env=os.environ | node("first"))
    wait_for(lambda: stored_count("out"))
    assert "delete out/.locks/shard-1-of-1.lease" in cli(*RUN, status=2, **node("second")).stderr
    assert "running" in cli("status", "out", "--format", "csv", **node("second")).stdout
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    Path("go").touch()
    assert "left by a killed job" in cli(*RUN, **node("second")).stderr
    assert stored("out") == clean_rows(SLOW, plugins=["slow.py"])


def test_a_suspended_job_that_lost_its_lock_writes_no_row_twice(node):
    process = start(*RUN, env=os.environ | node("first"))
    wait_for(lambda: stored_count("out"))
    wait_for(lambda: manifest("out")["parts"] and not Path("out/.locks/folder.lease").exists())
    process.send_signal(signal.SIGSTOP)
    Path("elsewhere").mkdir()
    Path("elsewhere/go").touch()
    os.chdir("elsewhere")
    cli("run", "../spec.yaml", "--plugin", "../slow.py", "--out", "../out", "--jobs", 1, **node("second"))
    os.chdir("..")
    process.send_signal(signal.SIGCONT)
    time.sleep(2)  # ten of its heartbeats
    Path("go").touch()
    assert "another took its lock" in process.communicate(timeout=60)[1]
    assert stored_count("out") == 40


def test_without_flock_the_compile_cache_gets_past_a_killed_compiler(node):
    hold = """
import os, sys
from metasweep.kernels import cache
with cache._caching_in(cache._folder_of("metasweep.measures.troughs", "metasweep.measures.troughs.note_sizes")):
    os._exit(0)
"""
    use = "import numpy as np; from metasweep.measures import troughs as t; s = t.first_troughs(np.ones(1))\n"
    use += "t.note_sizes(np.full((1, 1, s.shape[2]), 5.0), 0, s); print(s[0, t.PEAK, 0])"
    options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
    subprocess.run([sys.executable, "-c", hold], env=os.environ | node("first") | {"METASWEEP_CACHE": "c"}, **options)
    assert len(list(Path("c").rglob("*.lease"))) == 1
    env = os.environ | node("second") | {"METASWEEP_CACHE": "c"}
    assert subprocess.run([sys.executable, "-c", use], env=env, **options).stdout == "5.0\n"
    assert not list(Path("c").rglob("*.lease"))


def refuse(monkeypatch, when):
    def guarded(operation):
        def attempt(*paths, **options):
            if when(*map(Path, paths)):
                raise PermissionError(13, "The process cannot access the file")
            return operation(*paths, **options)

        return attempt

    for name in "replace", "unlink":
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def test_every_replace_and_delete_may_be_refused_for_a_while(monkeypatch):
    copy_old_folders()
    old, new, tries = stored("mixed"), clean_rows("mixed.yaml"), Counter()

    def two_times_in_three(*paths):
        tries[paths] += 1
        return tries[paths] % 3 and paths[0].exists() and (len(paths) == 2 or paths[0].suffix in (".parquet", ".json"))

    refuse(monkeypatch, two_times_in_three)
    metasweep.run("mixed.yaml", "mixed", jobs=1)
    assert (rows_of("mixed"), rows_of("mixed/replaced-1")) == (new, old)
    assert by_id(metasweep.run(SPEC, "mixed", overwrite=True)) == stored("mixed") and max(tries.values()) >= 3


def test_a_part_that_stays_open_is_left_and_another_begun(monkeypatch):
    spec = lattice({"patches": [2, 3, 4, 5]})
    whole = clean_rows(spec)
    monkeypatch.setattr(writer, "_SECONDS", 0)
    monkeypatch.setattr(writer, "A_MOMENT", 0)
    refuse(monkeypatch, lambda *paths: paths[-1].name.startswith("part-") and paths[-1].exists())
    metasweep.run(spec, "out", jobs=1, progress=lambda own: wait_for(lambda: stored_count("out") == own.runs_done))
    assert stored("out") == whole and len(list(Path("out/runs").iterdir())) == 4
    assert metasweep.status("out")["state"].to_pylist() == ["finished"]


def test_a_refusal_that_lasts_ends_in_a_message(monkeypatch):
    monkeypatch.setattr(saving, "PATIENCE_SECONDS", 0.1)
    refuse(monkeypatch, lambda *paths: paths[-1].name == "summary.parquet" and len(paths) == 2)
    with pytest.raises(metasweep.InputError, match="cannot write to out: The process cannot access"):
        metasweep.run(SPEC, "out")
    assert stored_count("out") == 24
