"""Our processes seldom collect garbage, so batches that refer to themselves would pile up, by gigabytes."""

import gc
import math
import weakref

import pytest
from scipy.integrate import Radau

from metasweep import startup
from metasweep.engine.memory import Memory
from metasweep.measures.base import Observer
from metasweep.models.base import Batch
from tests.helpers import RATIO, equations, lattice, ode

PASSAGE = {"type": "passage", "when": "x < 0.1"}


def alive():
    return [own for own in gc.get_objects() if issubclass(type(own), Memory | Observer | Batch | Radau)]


@pytest.mark.parametrize(
    "spec",
    [
        lattice(None, RATIO, 4, generations=60),
        equations({"x": "r * x * (1 - x)"}, 0.3, 300, None, {"a": "attractor", "m": "mechanism"}, r=2.8),
        ode({"x": "x * (1 - x)"}, 0.5, 50, None, {"p": PASSAGE, "a": "attractor", "m": "mechanism"}),
        ode({"x": "-a * lag(x, tau)"}, 1, 6, None, {"p": PASSAGE}, a=1, tau=1),
        ode({"x": "a - b * x + w"}, 0, 10, a=0, b=1, noise={"w": {"sd": 1}}),
        ode({"x": "-x"}, 1, 5, solver="stiff"),
    ],
    ids=["lattice", "map", "flow", "lag", "noise", "stiff"],
)
def test_a_finished_batch_is_freed_at_once(run, spec, monkeypatch):
    monkeypatch.setattr(startup, "_next_collection", math.inf)
    run(spec)  # compiling leaves garbage of its own
    gc.collect()
    before = alive()
    gc.disable()
    try:
        run(spec)
        assert [type(own).__name__ for own in alive() if not any(own is old for old in before)] == []
    finally:
        gc.enable()


def test_other_garbage_is_collected_between_batches(run, monkeypatch):
    class Knot:
        pass

    knot = Knot()
    knot.end, seen = knot, weakref.ref(knot)
    gc.collect()  # it is old now, as what lasts through a batch is
    del knot
    monkeypatch.setattr(startup, "_next_collection", 0)
    run(lattice(None, RATIO, 4, generations=60))
    assert seen() is None and 0 < startup._next_collection < math.inf
