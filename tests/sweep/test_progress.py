"""What a sweep says while it runs. The plug-ins wait for a file, so no test depends on the machine's speed."""

import os
import pty
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pytest

import metasweep
from metasweep.sweep import progress as pacing
from metasweep.sweep.task import Computed
from tests.helpers import COMMAND, cli, lattice, save, spec_of, stored

GATED_COMPILE = """
import pathlib, time
from numba.extending import overload
from metasweep.kernels.cache import kernel

def gate(x): ...

@overload(gate)
def _while_compiling(x):
    while not pathlib.Path("go").exists():
        time.sleep(0.02)
    return lambda x: 2 * x

@kernel
def doubled(x):
    return gate(x)
"""
PLUGIN = """
import pathlib, time
from metasweep.plugins import model

@model("compiled", columns={"twice": float})
def compiled(rng, x: float):
    from gated import doubled
    return {"twice": doubled(x)}

@model("faulty", columns={"twice": float})
def faulty(rng, x: float):
    while x > 100 and not pathlib.Path("go").exists():
        time.sleep(0.02)
    if x == -1:
        raise KeyError("adults")
    if x > 0:
        raise ValueError(f"no survey for plot {x:g}")
    return {"twice": 2 * x}
"""
RUN = "run", "spec.yaml", "--plugin", "own.py", "--out", "out"


@pytest.fixture(autouse=True)
def _plugin(_in_an_empty_folder):
    Path("own.py").write_text(PLUGIN)


def held_until(text, *words, terminal=False, **environment):
    """Opens the gate once the command has said `text`, and gives all that it said."""
    ours, theirs = pty.openpty() if terminal else os.pipe()
    process = subprocess.Popen(
        ["timeout", "200", *COMMAND, *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "80"} | environment,
    )
    os.close(theirs)
    said = b""
    with open(ours, "rb", buffering=0) as stream:
        while chunk := read_some(stream):
            said += chunk
            if text.encode() in said:
                Path("go").touch()
    assert process.wait() == 0, said
    return said.decode()


def read_some(stream):
    try:
        return stream.read(4096)
    except OSError:  # how a terminal ends
        return b""


@pytest.mark.parametrize(("jobs", "terminal"), [(1, True), (2, False)])
def test_it_says_that_it_is_compiling_while_it_compiles(tmp_path, jobs, terminal):
    Path("gated.py").write_text(GATED_COMPILE)
    save(spec_of("compiled", {}, {"x": [1, 2, 3, 4]}))
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    environment = {"METASWEEP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": path}
    said = held_until("compiling", *RUN, "--jobs", jobs, terminal=terminal, **environment)
    assert sorted(row["twice"] for row in stored("out")) == [2, 4, 6, 8]
    if not terminal:
        assert said.count("compiling") == 1
        assert "compiling" not in cli(*RUN, "--jobs", jobs, "--overwrite", **environment).stderr


@pytest.mark.parametrize("workers", [1, 4])
def test_compiling_is_left_out_of_the_estimate(monkeypatch, workers):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    progress = pacing.Progress(runs=100 * workers, work=100 * workers)
    pace, one_run = pacing.Pace(progress, workers), pa.table({"status": ["ok"]})
    estimates = []
    # Each worker compiles or waits for a minute, and then finishes a run every second.
    for second in range(1, 11):
        clock.now = 60 + second
        for _ in range(workers):
            pace.add(Computed(one_run, seconds=1, compiling=60 * (second == 1)), work=1)
        estimates.append(progress.seconds_left)
    assert estimates[0] is None
    assert estimates[2:] == pytest.approx(range(97, 89, -1))


def test_a_callback_gets_the_counts(run):
    seen = []
    spec = spec_of("faulty", {}, {"x": [-4, -3, -2]})
    run(spec, plugins=["own.py"], progress=lambda now: seen.append((now.runs_done, now.runs, now.work_done / now.work)))
    assert (seen[0], seen[-1]) == ((0, 3, 0), (3, 3, 1))


@pytest.mark.parametrize("jobs", [1, 2])
def test_first_runs_that_all_fail_alike_are_told_at_once_and_only_once(jobs):
    # Named levels keep the runs that wait out of the batches of those that do not.
    levels = {f"plot-{x}": {"x": x} for x in [*range(1, 7), 101, 102]}
    save(spec_of("faulty", {}, {"plot": {"levels": levels}}))
    said = held_until("all failed in the same way", *RUN, "--jobs", jobs)
    assert said.count("ValueError: no survey for plot") == 1
    assert "8 of 8 runs failed with the message above" in said


def test_the_commonest_message_is_printed_once(caplog):
    save(spec_of("faulty", {}, {"x": [-3, -2, -1, 1, 2, 3]}))
    expected = "4 of 6 runs failed, 3 of them with this message: ValueError: no survey for plot 1"
    for said in cli(*RUN, "--jobs", 1).stderr, cli("status", "out").stderr:
        assert expected in said
        assert said.count("Error") == 1
        assert "metasweep runs out --where status=failed" in said
    assert metasweep.status("out")["failed"].to_pylist() == [4]
    assert expected in caplog.text


def test_nothing_is_said_of_failures_where_there_are_none():
    save(spec_of("faulty", {}, {"x": [-4, -3, -2]}))
    assert "fail" not in cli(*RUN, "--jobs", 1).stderr


@pytest.mark.parametrize("progress", [False, True, None])
def test_progress_that_cannot_be_called_is_refused_before_anything_is_written(progress):
    with pytest.raises(metasweep.InputError, match="progress: needs a function"):
        metasweep.run(lattice(), "out", progress=progress)
    assert not Path("out").exists()
