"""A real scheduler and real workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import metasweep
from metasweep import InputError, SweepError
from metasweep.sweep import cluster
from tests.helpers import RATIO, ROOT, by_id, equations, lattice, save, spec_of, start, stored, stored_count, wait_for
from tests.store.earlier import copy_old_folders
from tests.sweep.test_surviving import PLUGIN, SLOW


class Cluster:
    def __init__(self):
        self.processes = []
        # The workers' folder holds neither the plug-in nor the results.
        self.folder = Path("far away").absolute()
        self.folder.mkdir()
        self.launch(
            "scheduler",
            "--host",
            "127.0.0.1",
            "--port",
            "0",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "s.json",
        )
        wait_for(
            lambda: (self.folder / "s.json").exists() and (self.folder / "s.json").read_text().strip().endswith("}")
        )
        self.address = json.loads((self.folder / "s.json").read_text())["address"]

    def launch(self, *words):
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        options = {"cwd": self.folder, "env": environment, "stderr": subprocess.DEVNULL, "start_new_session": True}
        self.processes.append(subprocess.Popen([sys.executable, "-m", "dask", *words, "--no-dashboard"], **options))

    def add_workers(self, count, *flags):
        from distributed import Client

        for _ in range(count):
            self.launch(
                "worker",
                self.address,
                "--nthreads",
                "1",
                "--host",
                "127.0.0.1",
                "--dashboard-address",
                "127.0.0.1:0",
                *flags,
            )
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=90)


@pytest.fixture
def dask(_in_an_empty_folder):
    Path("slow.py").write_text(PLUGIN)
    yield (started := Cluster())
    for process in started.processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_the_rows_are_a_local_runs_though_a_worker_is_killed(dask, run):
    dask.add_workers(2, "--no-nanny")
    spec = lattice({"sigma": [1, 2, 3]}, RATIO, 20)
    assert by_id(run(spec, scheduler=dask.address)) == by_id(run(spec))
    Path("links.csv").write_text("from,to\npond,lake\nlake,ditch\n")
    linked = equations({"n": "n * exp(3 * (1 - n))"}, {"uniform": [0, 1]}, 50, network="links.csv", dispersal=0.1)
    assert by_id(run(linked, scheduler=dask.address)) == by_id(run(linked))
    copy_old_folders()
    assert by_id(metasweep.run("mixed", scheduler=dask.address)) == by_id(run("mixed.yaml"))

    process = start("run", save(SLOW), "--plugin", "slow.py", "--out", "out", "--scheduler", dask.address)
    wait_for(lambda: stored_count("out") > 0)
    dask.processes[1].kill()
    for folder in dask.folder, Path():
        (folder / "go").touch()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert stored("out") == by_id(run(SLOW, plugins=["slow.py"]))

    (dask.folder / "go").unlink()
    process = start("run", "spec.yaml", "--plugin", "slow.py", "--out", "orphan", "--scheduler", dask.address)
    wait_for(lambda: stored_count("orphan") > 0)
    dask.processes[0].kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "lost the Dask scheduler" in errors and "Traceback" not in errors


def test_a_task_that_keeps_killing_its_worker_ends_in_a_message(dask, run):
    dask.add_workers(2, "--no-nanny")
    with pytest.raises(SweepError, match="keeps killing its worker"):
        run(spec_of("slow", {"x": -1}), plugins=["slow.py"], scheduler=dask.address)


def test_a_worker_with_other_numerics_or_definitions_is_refused(dask, monkeypatch):
    dask.add_workers(1, "--no-nanny", "--preload", "import metasweep.version as v; v.NUMERICS_VERSION = 0")
    with pytest.raises(InputError, match="has numerics version 0"):
        metasweep.run(lattice(), "out", scheduler=dask.address)
    monkeypatch.setattr("metasweep.version.NUMERICS_VERSION", 0)
    monkeypatch.setattr("metasweep.version.DEFINITIONS_VERSION", 99)
    with pytest.raises(InputError, match=r"this machine has .* definitions version 99"):
        metasweep.run(lattice(), "out", scheduler=dask.address)
    assert not Path("out").exists()


def test_an_unreachable_scheduler_and_a_missing_extra(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach"):
            metasweep.run(lattice(), "out", scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="dask extra"):
            metasweep.run(lattice(), "out", scheduler=address)


def test_the_manuals_recipe_listens_on_loopback_alone(dask):
    commands = [line for line in (ROOT / "docs/long-sweeps.md").read_text().splitlines() if line.startswith("dask ")]
    assert len(commands) == 4 and all("--dashboard-address 127.0.0.1:" in line for line in commands)
    dask.add_workers(1, "--no-nanny")
    sockets = [own for process in dask.processes for own in psutil.Process(process.pid).net_connections()]
    assert {own.laddr.ip for own in sockets if own.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
