import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import metasweep
from metasweep import InputError
from metasweep.spec.examples import FOLDER
from tests.helpers import by_id, cli, lattice, save, spec_of, states, stored

PLUGIN = """
import numpy as np
from metasweep.plugins import measure, model

@model
def random_walk(rng, step: float, generations=100):
    if step == 3:
        raise ValueError("three is too far")
    return 50 + np.cumsum(rng.normal(0, step, (generations, 2)), axis=0)

@measure("highest")
def highest(series, after: int = 0) -> float:
    return series[after:].max() if series[0] < 1e3 else 1 / 0
"""


def test_a_function_gets_seeds_processes_measures_and_failed_rows(run, caplog):
    Path("walk.py").write_text(PLUGIN)
    measures = {"top": {"type": "highest", "after": 10}, "shift": {"type": "variance-ratio", "half_window": 10}}
    spec = spec_of("random-walk", {}, {"step": [1, 2, 3]}, measures, replicates=3)
    cli("run", save(spec), "--plugin", "walk.py", "--out", "out", "--jobs", 2)
    rows = run(spec, plugins=["walk.py"])
    assert stored("out") == by_id(rows) and len(set(rows["final"].to_pylist()[:6])) == 6
    assert rows["top"][0].as_py() == states(rows).sum(axis=1)[10:].max()
    assert rows["message"].to_pylist() == [None] * 6 + ["ValueError: three is too far"] * 3
    assert [(row["runs"], row["failed"]) for row in metasweep.summarize("out").to_pylist()] == [(3, 0), (3, 0), (0, 3)]
    assert "3 failed of 9 runs" in caplog.text
    digest = hashlib.sha256(PLUGIN.encode()).hexdigest()
    assert json.loads(Path("out/manifest.json").read_text())["plugins"] == {"random-walk": digest, "highest": digest}

    # The spec alone loads nothing, and the folder can be analysed without the plug-in.
    assert "unknown model 'random-walk'" in cli("run", "spec.yaml", status=2).stderr
    assert "top" in cli("summarize", "out").stdout
    Path("walk.py").write_text(PLUGIN.replace("50", "60"))
    with pytest.raises(InputError, match="the plug-in random-walk has changed"):
        metasweep.run(spec, "out", plugins=["walk.py"])


def test_a_measure_that_raises_fails_only_its_own_run(run):
    Path("walk.py").write_text(PLUGIN)
    rows = run(lattice({"lambda": [7, 1e6]}, {"top": "highest"}), plugins=["walk.py"])
    assert rows["status"].to_pylist() == ["ok", "failed"] and "top: ZeroDivisionError" in rows["message"][1].as_py()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x = 1\ny = (", "line 2: SyntaxError"), ("\n\nimport nothing_here", "line 3: ModuleNotFoundError")],
)
def test_a_broken_plugin_is_named_by_line(run, text, cause):
    Path("broken.py").write_text(text)
    with pytest.raises(InputError, match=f"broken.py, {cause}"):
        run(lattice(), plugins=["broken.py"])


def test_an_installed_entry_point_needs_no_flag(tmp_path):
    Path("site/walks-1.dist-info").mkdir(parents=True)
    Path("site/walks.py").write_text(PLUGIN)
    Path("site/walks-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: walks\nVersion: 1\n")
    Path("site/walks-1.dist-info/entry_points.txt").write_text("[metasweep.plugins]\nwalks = walks\n")
    cli("run", save(spec_of("random-walk", {"step": 1})), "--out", "out", PYTHONPATH=str(tmp_path / "site"))
    assert stored("out")[0]["status"] == "ok"


def test_a_script_without_a_main_guard_can_define_a_model_and_use_processes():
    spec = spec_of("random-walk", {"step": 1}, None, {"top": "highest"}, replicates=6)
    Path("script.py").write_text(
        f"{PLUGIN}\nimport metasweep\nprint(metasweep.run({spec}, jobs=2)['status'].to_pylist())"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == f"{['ok'] * 6}\n"


def test_the_shipped_example_is_nicholson_and_baileys_model(run):
    example = FOLDER / "host-parasitoid.py"
    assert len(example.read_text().splitlines()) < 40
    parameters = {"side": 3, "generations": 3, "host_dispersal": 0, "parasitoid_dispersal": 0}
    first, second, third = states(run(spec_of("host-parasitoid", parameters), plugins=example))
    # Without dispersal, the parasitoids are the hosts that did not escape.
    np.testing.assert_allclose(third, 2 * second * np.exp(-(first - second / 2)), rtol=1e-12)
    rows = run(FOLDER / "host-parasitoid.yaml", plugins=example, set={"sobol.count": 8, "replicates": 1})
    assert set(rows["persists"].to_pylist()) == {False, True}


def test_a_run_that_changes_its_arguments_changes_no_other(run):
    text = "@model\ndef counter(start: list):\n    start[0] += 1\n    return [start]"
    Path("counter.py").write_text(f"from metasweep.plugins import model\n{text}")
    assert (
        run(spec_of("counter", {"start": [1, 2]}, replicates=3), plugins="counter.py")["final"].to_pylist() == [4] * 3
    )
