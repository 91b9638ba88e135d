import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT

PROGRAM = "from metasweep.kernels import portable, cache; print(portable.exp([1.0])[0], cache.cache_folder())"


def launch(**environment):
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def outcome(process):
    value, folder = process.communicate()[0].split()
    return float(value), Path(folder)


def test_processes_share_one_compile_and_survive_a_damaged_cache(tmp_path):
    results = {outcome(own) for own in [launch(METASWEEP_CACHE=str(tmp_path)) for _ in range(4)]}
    ((value, folder),) = results
    (compiled,) = folder.rglob("*.nbc")
    written = compiled.stat().st_mtime_ns
    assert outcome(launch(METASWEEP_CACHE=str(tmp_path)))[0] == value
    assert compiled.stat().st_mtime_ns == written
    compiled.write_bytes(compiled.read_bytes()[:100])
    assert outcome(launch(METASWEEP_CACHE=str(tmp_path)))[0] == value


def test_a_change_in_another_file_is_never_served_stale(tmp_path):
    shutil.copytree(ROOT / "metasweep", "metasweep")
    cache = str(tmp_path / "cache")
    assert abs(outcome(launch(METASWEEP_CACHE=cache))[0] - 2.718281828459045) < 1e-15
    source = Path("metasweep/kernels/elementary.py")
    source.write_text(source.read_text().replace("_reduce(x, LOG2E)", "_reduce(x, 3.0)"))
    assert abs(outcome(launch(METASWEEP_CACHE=cache))[0] - 8) < 1e-14


def test_without_a_writable_home_the_cache_goes_to_the_temporary_folder(tmp_path):
    # A file in a folder's place stops even root.
    Path("blocked").touch()
    blocked = str(tmp_path / "blocked" / "inside")
    value, folder = outcome(launch(METASWEEP_CACHE=blocked, HOME=blocked, XDG_CACHE_HOME=blocked, TMPDIR=str(tmp_path)))
    assert abs(value - 2.718281828459045) < 1e-15
    assert folder.is_relative_to(tmp_path)
