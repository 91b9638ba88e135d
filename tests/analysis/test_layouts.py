"""Attractors of several variables, and the symmetries that their patches have."""

import numpy as np
import pytest

import metasweep
from tests.helpers import equations

# Each patch's x ends at −1 or 1, as its start decides. N is a million times as large, and the same in every run.
PAIR = {"N": "N + 0.5 * N * (1 - N / 1e6)", "x": "x + 0.5 * x * (1 - x^2)"}
STARTS = {"N": 1e5, "x": {"uniform": [-1, 1]}}


def bistable(written=PAIR, sweep=None, **space):
    return equations(written, STARTS, 300, sweep, {"rest": "attractor"}, 200, **space)


def counts(rows, **options):
    return metasweep.attractors(rows, **options)["attractors"].to_pylist()


def test_a_small_variable_tells_attractors_apart(run):
    assert counts(run(bistable())) == [2]


def test_symmetries_move_every_variable_alike(run):
    rows = run(bistable(sweep={"boundary": ["periodic", "reflecting"]}, patches=4))
    assert counts(rows) == [16, 16]
    # Binary bracelets of four beads, and strings of four up to reversal.
    assert counts(rows, symmetric=True) == [6, 10]
    with pytest.raises(metasweep.InputError, match="different symmetries"):
        counts(rows, by="", symmetric=True)
    exported = rows.replace_schema_metadata()
    assert counts(exported, by="boundary") == [16, 16]
    with pytest.raises(metasweep.InputError, match="without their spec"):
        counts(exported, symmetric=True)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"network": {"generator": "complete"}, "dispersal": 0.001}, "a network or a landscape has no"),
        ({"written": PAIR | {"N": "K"}, "habitat": {"K": [1, 2, 3]}}, r"differ in their habitat \(K\)"),
        ({"written": PAIR | {"N": "patch"}}, "tell the patches apart"),
        ({"written": PAIR | {"N": "x[1]"}}, "tell the patches apart"),
    ],
)
def test_symmetries_that_do_not_hold_are_refused(run, changes, reason):
    rows = run(bistable(patches=3, **changes))
    signs = {tuple(np.sign(state[3:])) for state in rows["rest_state"].to_pylist()}
    assert counts(rows) == [len(signs)]
    with pytest.raises(metasweep.InputError, match=reason):
        counts(rows, symmetric=True)


def test_a_habitat_for_each_run_is_many_systems(run, caplog):
    counts(run(bistable(PAIR | {"N": "K"}, patches=3, habitat={"K": "uniform(1, 2)"})))
    assert "draws its own habitat" in caplog.text
