"""Specs and processes that many tests need."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import yaml

import metasweep

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "metasweep"]
CHAIN = {
    "growth": "maynard-smith-slatkin",
    "lambda": 7,
    "a": 1,
    "b": 4.8,
    "kernel": "normal",
    "sigma": 1,
    "patches": 10,
}
RATIO = {"shift": {"type": "variance-ratio", "half_window": 20, "threshold": 3, "after": 10}}


def spec_of(model, parameters, sweep=None, measures=None, **top):
    given = {name: value for name, value in parameters.items() if value is not None and name not in (sweep or {})}
    return {"model": model, "parameters": given, "sweep": sweep or {}, "measures": measures or {}, **top}


def lattice(sweep=None, measures=None, replicates=1, seed=0, **changes):
    """Labra's chain, with changes. None removes a parameter."""
    law = {} if "growth" not in changes else dict.fromkeys(["lambda", "a", "b"])
    parameters = CHAIN | {"generations": 200, "initial": {"uniform": [0, 4]}} | law | changes
    return spec_of("lattice", parameters, sweep, measures, replicates=replicates, seed=seed)


def lone_patch(growth, sweep=None, measures=None, **changes):
    alone = {"patches": 1, "kernel": "neighbours", "dispersal": 0, "sigma": None, "initial": 0.3}
    return lattice(sweep, measures, growth=growth, **alone | changes)


def save(spec, name="spec.yaml"):
    Path(name).write_text(yaml.safe_dump(spec, sort_keys=False))
    return name


def cli(*words, status=0, **environment):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, env=os.environ | environment, timeout=250
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_rows(*words):
    return json.loads(cli(*words, "--format", "json").stdout)


def start(*words, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def stored(folder):
    """Read with nothing from the package."""
    return pq.read_table(Path(folder, "runs")).sort_by("run_id").to_pylist()


def stored_count(folder):
    return sum(pq.read_metadata(path).num_rows for path in Path(folder).glob("runs/*.parquet"))


def only(rows):
    (row,) = rows.to_pylist()
    return row


def by_id(table):
    return table.sort_by("run_id").to_pylist()


def states(rows, index=0):
    """A run's patches in every generation, replayed."""
    series = metasweep.replay(rows, rows["run_id"][index].as_py(), patches=True)
    return np.column_stack([series[name] for name in series.column_names if name.startswith("patch_")])


def shared(name):
    import pytest

    path = ROOT.parent / "shared" / "data" / name
    return path if path.exists() else pytest.skip("the published data are not here")


def equations(written, initial, generations=30, sweep=None, measures=None, replicates=1, **parameters):
    given = {"equations": written, "initial": initial, "generations": generations} | parameters
    return spec_of("map", given, sweep, measures, replicates=replicates)


def variables(rows, index=0):
    """A run's replay, as (generations, variables · patches)."""
    series = metasweep.replay(rows, rows["run_id"][index].as_py(), patches=True)
    return np.column_stack([series[name] for name in series.column_names if name.startswith("patch_") or "[" in name])


def ode(written, initial, duration, sweep=None, measures=None, replicates=1, **parameters):
    given = {"equations": written, "initial": initial, "duration": duration} | parameters
    return spec_of("ode", given, sweep, measures, replicates=replicates)
