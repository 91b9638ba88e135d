"""Random edits of a spec, with kills in between, always end in a clean run's rows and lose none."""

import os
import random
import threading
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import pytest

import metasweep
from tests.helpers import RATIO, by_id, lattice, stored
from tests.store.earlier import clean_rows, manifest, rows_of
from tests.store.test_switching import Killed

VALUES = {
    "r": [0.01, 1.5, 2.3, 2.9, 3.4, 9, 40],
    "dispersal": [0, 0.1, 0.4],
    "patches": [1, 3, 4],
    "noise": [0, 0.05],
    "generations": [70, 100, 130, 200, 450],
}
MEASURES = [
    {"type": "chaos-lifetime", "window": 30, "hold": 30},
    {"type": "attractor"},
    {"type": "attractor", "tolerance": 1e-4},
    {"type": "stability"},
    {"type": "lyapunov", "burn_in": 10},
    {"type": "period", "longest": 8},
    RATIO["shift"],
]
START = lattice(
    {"r": [1.5, 2.9, 3.4]},
    {"m0": MEASURES[0]},
    3,
    growth="ricker",
    kernel="neighbours",
    dispersal=0.1,
    sigma=None,
    patches=3,
    generations=100,
    initial={"uniform": [0.1, 2]},
)


def edited(spec, chance):
    spec, kind = deepcopy(spec), chance.choice(["values", "values", "longer", "measure", "measure", "other"])
    name = "generations" if kind == "longer" else chance.choice(list(VALUES))
    if kind in ("values", "longer"):
        had = spec["sweep"].pop(name, None) or [spec["parameters"].pop(name, 0)]
        values = sorted({*chance.sample(had, chance.randint(0, len(had))), chance.choice(VALUES[name])})
        values = [max(had) + chance.choice([5, 40, 300])] if kind == "longer" else values
        if len(values) == 1 and chance.random() < 0.7:
            spec["parameters"][name] = values[0]
        else:
            spec["sweep"] = {name: values} | spec["sweep"]
    elif kind == "measure":
        name = f"m{chance.randrange(3)}"
        if spec["measures"].pop(name, None) is None or chance.random() < 0.5:
            spec["measures"][name] = chance.choice(MEASURES)
    else:
        spec |= chance.choice([{"replicates": chance.randint(1, 4)}] * 3 + [{"seed": chance.randrange(2)}])
    return spec


def kill_at(patch, number):
    """After that many changes to files nothing more is done, in any thread, not even cleaning up."""
    count, lock = [0], threading.Lock()

    def guarded(operation):
        def attempt(path, *rest, **options):
            with lock:
                count[0] += "out" in Path(path).parts and ".locks" not in Path(path).parts
                if count[0] > number and "out" in Path(path).parts:
                    raise Killed
            return operation(path, *rest, **options)

        return attempt

    for name in "replace", "unlink", "rmdir":
        patch.setattr(os, name, guarded(getattr(os, name)))


def results_in(folder):
    """Each run's numbers, whatever the measures are called and however the runs are grouped."""
    measures = manifest(folder)["spec"]["measures"]
    found = set()
    for row in rows_of(folder):
        found.add((row["run_id"], row["mean"]))
        found |= {(row["run_id"], repr(sorted(own.items())), row[name]) for name, own in measures.items()}
    return found


def readable():
    return set().union(*(results_in(path) for path in [Path("out"), *Path("out").glob("replaced-*")]))


def staged():
    return results_in(path) if (path := Path("out/update-in-progress")).joinpath("manifest.json").exists() else set()


@pytest.mark.parametrize("seed", range(8))
def test_edits_and_kills(seed, monkeypatch):
    chance, spec = random.Random(seed), START
    metasweep.run(spec, "out", jobs=1)
    ever = readable()
    for _ in range(10):
        spec, kills, finishes = edited(spec, chance), chance.randint(0, 2), chance.random() < 0.75
        for _ in range(kills):
            with monkeypatch.context() as patch, suppress(Killed):
                kill_at(patch, chance.randrange(24))
                metasweep.run(spec, "out", jobs=1, update=True, shard=chance.choice([None, None, "1/2"]))
            assert readable() | staged() >= ever
            ever = readable() | staged()
        if finishes:
            assert by_id(metasweep.run(spec, "out", jobs=1, update=True)) == stored("out") == clean_rows(spec)
            assert readable() >= ever and not Path("out/update-in-progress").exists()
            ever = readable()
