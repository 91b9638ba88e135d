"""What Windows, macOS and old CPUs do differently, as far as it can be simulated."""

import errno
import io
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pyarrow.parquet as pq
import pytest

import metasweep
from metasweep import InputError, locks, startup
from metasweep.cli import terminal
from metasweep.cli.app import _guarded
from metasweep.kernels import cache, target
from metasweep.sweep import folder_names
from metasweep.tables import saving
from tests.helpers import ROOT, lattice, spec_of, wait_for

LEVINS = spec_of("levins", {"colonization": 2, "extinction": 1})
ORPHAN = """
import multiprocessing, os, time, types

def work(parent):
    from metasweep.sweep import local
    local.sys, os.getppid = types.SimpleNamespace(platform="win32"), lambda: parent
    local._serve(parent)
    time.sleep(0.1)
    print(os.getpid(), flush=True)
    time.sleep(60)

if __name__ == "__main__":
    multiprocessing.get_context("spawn").Process(target=work, args=(os.getpid(),)).start()
"""


@pytest.fixture
def pretend(monkeypatch):
    """To one module alone, so that the libraries go on working."""
    return lambda module, system: monkeypatch.setattr(
        module, "sys", SimpleNamespace(**vars(sys) | {"platform": system})
    )


def windows_error(number, code):
    error = OSError(number, os.strerror(number))
    error.winerror = code
    return error


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_worker_ends_with_its_parent_though_it_keeps_the_parents_id():
    Path("orphan.py").write_text(ORPHAN)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "orphan.py"], stdout=subprocess.PIPE, env=environment) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def ended():
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(ended, 10)


def test_ctrl_break_counts_where_there_is_one(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    assert startup.keyboard_signals() == [signal.SIGINT, 21]


@pytest.mark.parametrize("name", ["aux", "NUL.2", "com1", "C:trial", "r>3", "why?", "etc.", "end "])
def test_windows_alone_refuses_some_names(pretend, name):
    assert len(metasweep.run(LEVINS | {"name": name})) == 1
    pretend(folder_names, "win32")
    for spec, out in (LEVINS | {"name": name}, None), (LEVINS, Path("new", name, "inside")):
        with pytest.raises(InputError, match="cannot be a folder on Windows"):
            metasweep.run(spec, out)
    assert not Path("new").exists()


@pytest.mark.parametrize("path", ["C:/Users/Zoë/r=3.5", "../console", "//server/share/com10", r"\\?\C:\auxin"])
def test_windows_takes_other_names(pretend, path):
    pretend(folder_names, "win32")
    assert folder_names.check_new_folder(Path(path)) is None


def test_a_closed_pipe_on_windows_is_no_error_but_a_bad_name_is(pretend, capsys):
    pretend(terminal, "win32")
    with pytest.raises(BrokenPipeError):
        _guarded(raising(OSError(errno.EINVAL, "Invalid argument")))()
    assert not capsys.readouterr().err
    assert not terminal.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "why?.csv"))


def test_a_redirected_table_has_the_bytes_of_a_saved_one(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n", write_through=True)
    monkeypatch.setattr(terminal, "sys", SimpleNamespace(stdout=stream, stderr=None))
    terminal.set_encodings()
    stream.write("λ\n1\n")
    assert stream.buffer.getvalue() == "λ\n1\n".encode()


def test_a_table_that_is_open_elsewhere_is_kept_and_the_cause_named(monkeypatch):
    Path("table.csv").write_text("old")
    monkeypatch.setattr(saving, "A_MOMENT", 0)
    monkeypatch.setattr(Path, "replace", raising(windows_error(errno.EACCES, 5)))
    with pytest.raises(InputError, match="another program has it open"):
        saving.save(Path("table.csv"), b"new")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_a_folder_takes_the_place_of_an_empty_one(monkeypatch):
    Path("new/inside").mkdir(parents=True)
    Path("left").mkdir()
    refuse = raising(windows_error(errno.EACCES, 5))
    monkeypatch.setattr(Path, "replace", lambda own, place: refuse() if place.is_dir() else own.rename(place))
    saving.move(Path("new"), Path("left"), 0)
    assert Path("left/inside").exists()


@pytest.mark.parametrize("reader", ["read_metadata", "ParquetFile"])
def test_a_part_is_read_though_it_is_being_replaced(monkeypatch, reader):
    rows, real = metasweep.run(LEVINS, "out"), getattr(pq, reader)
    refusals = [windows_error(errno.EACCES, 32)]

    def refuse_once(*arguments, **options):
        if refusals:
            raise refusals.pop()
        return real(*arguments, **options)

    monkeypatch.setattr(pq, reader, refuse_once)
    assert metasweep.load("out").to_pylist() == rows.to_pylist() and not refusals


@pytest.mark.parametrize("error", [OSError(errno.ENOTSUP, ""), windows_error(errno.EINVAL, 1)])
def test_a_share_without_locks_gets_markers(monkeypatch, error):
    monkeypatch.setattr("filelock.lock_descriptor", raising(error))
    assert locks.is_marker(Path(locks.lock_at(Path("claim")).lock_file))


def test_windows_tries_a_folder_once(pretend, monkeypatch):
    pretend(locks, "win32")
    monkeypatch.setattr(os, "O_TEMPORARY", 0, raising=False)
    monkeypatch.setattr(locks.tempfile, "TemporaryFile", raising(AssertionError("this may never return")))
    assert not locks.is_marker(Path(locks.lock_at(Path("claim")).lock_file))
    with pytest.raises(FileNotFoundError):
        locks.trial_file(Path("absent"))


@pytest.mark.parametrize("system, place", [("win32", "local"), ("darwin", "Library/Caches"), ("linux", ".cache")])
def test_the_cache_is_where_each_system_expects_it(pretend, monkeypatch, tmp_path, system, place):
    pretend(cache, system)
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path), "LOCALAPPDATA": str(tmp_path / "local")})
    assert next(cache._candidates()) == tmp_path / place / "metasweep"


def test_the_caches_paths_fit_windows(run):
    run(lattice())
    root, length = cache.cache_folder(), len(cache._folder_of("metasweep.space.links", "any").name)
    files = [path for own in root.glob("?" * length) for path in own.glob("*/*.nbc")]
    longest = max(len(str(path.relative_to(root.parent))) for path in files)
    # The longest name of a user, and the ending of numba's unfinished copy.
    assert len(rf"C:\Users\{'u' * 20}\AppData\Local\metasweep/") + longest + len(".tmp.") + 16 < 260


@pytest.mark.parametrize(
    "triple, features, lacks",
    [
        ("x86_64-pc-windows-msvc", "+avx,+avx2,+fma", False),
        ("x86_64-unknown-linux-gnu", "+avx,-fma,+fma4", False),
        ("x86_64-unknown-linux-gnu", "-avx,+fma", True),
        ("x86_64-apple-darwin23", "+sse4.2,-avx,-fma", True),
        ("arm64-apple-darwin23", "", False),
    ],
)
def test_which_cpus_lack_fma(triple, features, lacks):
    assert target.lacks_fma(triple, features) is lacks


def test_a_cpu_without_fma_is_told_of_once_and_only_for_compiled_models(run, monkeypatch, caplog):
    monkeypatch.setattr(target, "lacks_fma", lambda *_: True)
    target.warn_without_fma.cache_clear()
    run(LEVINS)
    assert "FMA" not in caplog.text
    run(lattice())
    run(lattice(seed=1))
    assert caplog.text.count("(FMA)") == 1


def test_a_command_is_quoted_for_the_systems_own_shell(monkeypatch):
    from metasweep.text import command_line

    assert command_line(["run", "my results"]) == "run 'my results'"
    monkeypatch.setattr("sys.platform", "win32")
    assert command_line(["run", "my results"]) == 'run "my results"'
