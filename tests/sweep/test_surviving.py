"""Real processes and real signals. The plug-in's runs wait for a file, so no test depends on the machine's speed."""

import os
import random
import resource
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import metasweep
from tests.helpers import (
    COMMAND,
    RATIO,
    by_id,
    cli,
    cli_rows,
    lattice,
    save,
    spec_of,
    start,
    stored,
    stored_count,
    wait_for,
)

PLUGIN = """
import os, pathlib, time
from metasweep.plugins import model

@model("slow", columns={"draw": float})
def slow(rng, x: float):
    pathlib.Path(f"worker-{os.getpid()}").touch()
    while x > 20 and not pathlib.Path("go").exists():
        time.sleep(0.02)
    if x == -1:
        os._exit(9)
    return {"draw": rng.random()}
"""
SLOW = spec_of("slow", {}, {"x": list(range(1, 41))})
RUN_SLOW = "run", "spec.yaml", "--plugin", "slow.py", "--out", "out", "--jobs", 2


@pytest.fixture(autouse=True)
def _plugin(_in_an_empty_folder):
    Path("slow.py").write_text(PLUGIN)


def survivors(process):
    found = []
    for other in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            found += [other] * (os.getsid(other.pid) == process.pid and other.status() != psutil.STATUS_ZOMBIE)
    return found


def clean_slow_rows(run):
    return by_id(run(SLOW, plugins=["slow.py"]))


def test_a_sweep_killed_again_and_again_ends_as_a_clean_one(run, monkeypatch):
    spec = lattice({"sigma": {"from": 1, "to": 10, "count": 40}}, RATIO, 48, patches=50, generations=10_000)
    # With short batches and frequent writing, a small sweep outlasts three kills.
    hurried = "import metasweep.store.writer as w, metasweep.sweep.batching as b; w._SECONDS = b._SECONDS = 0.02"
    monkeypatch.setattr("tests.helpers.COMMAND", [COMMAND[0], "-c", f"{hurried}; import metasweep.cli as c; c.main()"])
    moments, counts = random.Random(3), [0]
    for number in signal.SIGINT, signal.SIGKILL, signal.SIGTERM:
        process = start("run", save(spec), "--out", "out", "--jobs", 2 if number == signal.SIGINT else 1)
        wait_for(lambda: stored_count("out") > counts[-1])
        time.sleep(moments.uniform(0, 0.05))
        os.killpg(process.pid, number)
        errors = process.communicate(timeout=30)[1]
        assert process.returncode == (-9 if number == signal.SIGKILL else 130) and "Traceback" not in errors
        counts.append(len(stored("out")))
    assert 0 < counts[1] < counts[2] < counts[3] < 1920
    assert by_id(metasweep.run(spec, "out")) == by_id(run(spec, jobs=2))


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_a_run_that_would_take_hours(jobs):
    metasweep.run(lattice(), "compiled")
    process = start(
        "run", save(lattice(replicates=32, patches=500, generations=10**10)), "--out", "out", "--jobs", jobs
    )
    wait_for(lambda: Path("out/manifest.json").exists() and psutil.Process(process.pid).cpu_times().user > 2.5)
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in process.communicate(timeout=20)[1] and process.returncode == 130


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(number, run):
    save(SLOW)
    process = start(*RUN_SLOW)
    wait_for(lambda: stored_count("out") > 0 and len(list(Path().glob("worker-*"))) == 2)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    wait_for(lambda: not survivors(process), 10)
    Path("go").touch()
    assert by_id(metasweep.run(SLOW, "out", plugins=["slow.py"], jobs=1)) == clean_slow_rows(run)


def test_a_second_command_is_refused_status_sees_the_first_and_a_killed_worker_costs_nothing(run):
    save(SLOW)
    process = start(*RUN_SLOW)
    wait_for(lambda: stored_count("out") > 0)
    (status,) = cli_rows("status", "out")
    assert status["state"] == "running" and status["done"] + status["missing"] == 40 > status["done"]
    assert "another run is working" in cli(*RUN_SLOW, status=2).stderr
    with pytest.raises(metasweep.InputError, match="another run"):
        metasweep.run(SLOW, "out", plugins=["slow.py"], shard="1/2")
    os.kill(int(next(Path().glob("worker-*")).name[7:]), signal.SIGKILL)
    Path("go").touch()
    assert "a worker process died" in process.communicate(timeout=120)[1] and process.returncode == 0
    assert stored("out") == clean_slow_rows(run)


def test_a_run_that_kills_its_worker_fails_alone():
    save(spec_of("slow", {}, {"x": [-1, 1, 2]}))
    cli(*RUN_SLOW)
    assert metasweep.load("out")["status"].to_pylist() == ["failed", "ok", "ok"]


def test_shards_work_on_one_folder_at_the_same_time(run):
    save(SLOW)
    shards = [start(*RUN_SLOW[:-1], 1, "--shard", f"{index}/3") for index in (1, 2, 3)]
    wait_for(lambda: len(list(Path().glob("worker-*"))) == 3)
    Path("go").touch()
    assert [(process.communicate(timeout=120), process.returncode)[1] for process in shards] == [0, 0, 0]
    assert stored("out") == clean_slow_rows(run) and Path("out/summary.parquet").exists()


def test_a_full_disk_is_a_message_and_the_sweep_resumes(run):
    spec = lattice(replicates=5000)
    metasweep.run(spec, "out", set={"replicates": 10})

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = subprocess.run(
        [*COMMAND, "run", save(spec), "--out", "out"], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1 and "make room" in done.stderr and "Traceback" not in done.stderr
    assert len(stored("out")) >= 10 and not list(Path("out").glob("*.tmp"))
    assert by_id(metasweep.run(spec, "out")) == by_id(run(spec))


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_the_default_number_of_jobs_respects_affinity():
    core = min(os.sched_getaffinity(0))
    words = [*COMMAND, "run", save(lattice()), "--dry-run"]
    assert "on 1 core(s)" in subprocess.check_output(
        words, preexec_fn=lambda: os.sched_setaffinity(0, [core]), text=True
    )
