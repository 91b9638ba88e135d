"""passage, statistics and synchrony, against the replayed series."""

from pathlib import Path

import numpy as np
import pytest

import metasweep
from tests.helpers import equations, lattice, lone_patch, spec_of, states, variables

WALK = equations({"x": "0.9 * x + normal(0, 1)", "y": "x"}, {"x": {"uniform": [-2, 2]}, "y": 0}, 300, patches=3)


def passage(when, **settings):
    return {"m": {"type": "passage", "when": when, **settings}}


@pytest.mark.parametrize(("hold", "after"), [(0, 0), (4, 0), (3, 100)])
def test_the_first_time_from_which_it_holds(run, hold, after):
    spec = WALK | {"replicates": 12}
    rows, whole = run(spec | {"measures": passage("y[2] > 3.5", hold=hold, after=after)}), run(spec)
    for index, row in enumerate(rows.to_pylist()):
        holds = np.append(False, variables(whole, index)[:, 4] > 3.5)
        first = next((t for t in range(after, 301 - hold) if holds[t : t + hold + 1].all()), None)
        assert (row["m"], row["m_censored"]) == ((300 - hold, True) if first is None else (first, False))
        assert row["last_generation"] == (300 if first is None else first + hold)


def test_it_is_zero_at_the_start_and_an_escape_is_an_answer(run):
    sweep = {"x0": [-1, 0.5, 2]}
    measures = passage("x < 0") | {
        "far": {"type": "passage", "when": "abs(x) > 1e200", "hold": 50},
        "all": "statistics",
    }
    measures |= {
        "never": {"type": "passage", "when": "x > 5"},
        "life": {"type": "chaos-lifetime", "window": 9, "hold": 9},
    }
    rows = run(equations({"x": "4.5 * x * (1 - x)"}, "x0", 100, sweep, measures))
    assert rows["m"].to_pylist() == [0, 2, 1] and set(rows["status"].to_pylist()) == {"diverged"}
    assert (
        rows["far"].to_pylist() == rows["last_generation"].to_pylist() == [own + 1 for own in rows["life"].to_pylist()]
    )
    assert rows["never"].null_count == rows["all"].null_count == 3


def test_a_run_that_has_passed_costs_no_more(run):
    # Followed to their horizon, these would take days.
    spec = equations({"x": "0.9 * x + normal(0, 1)"}, 0, 10**10, None, passage("x > 4"), 200)
    assert max(run(spec)["last_generation"].to_pylist()) < 10_000


def test_statistics_and_synchrony_of_formulas(run):
    measures = {
        "s": {"type": "statistics", "of": "mean(x * y) + total / 2 + t", "burn_in": 70},
        "share": {"type": "statistics", "of": "x > 0"},
        "phi": {"type": "synchrony", "of": "x + y^2", "burn_in": 70},
        "last": {"type": "samples", "of": "max(y)", "last": 2},
        "second": {"type": "samples", "of": 2, "last": 1},
    }
    (row,) = (rows := run(WALK | {"measures": measures})).to_pylist()
    x, y = np.split(variables(rows), 2, axis=1)
    series = ((x * y).mean(axis=1) + (x + y).sum(axis=1) / 2 + np.arange(1, 301))[70:]
    found = [row[f"s{suffix}"] for suffix in ("", "_variance", "_minimum", "_maximum", "_final")]
    assert found == pytest.approx([series.mean(), series.var(), series.min(), series.max(), series[-1]])
    each = (x + y**2)[70:]
    assert row["phi"] == pytest.approx(each.sum(axis=1).var() / each.std(axis=0).sum() ** 2)
    assert row["share"] == pytest.approx(np.mean(x.sum(axis=1) > 0)) and row["last"] == y.max(axis=1)[-2:].tolist()
    assert row["second"] == [x[-1, 1] + y[-1, 1]]


def test_what_is_undefined_is_null_with_the_reason(run):
    measures = {"s": {"type": "statistics", "of": "log(n - 2)"}, "phi": {"type": "synchrony", "burn_in": 150}}
    (row,) = run(lone_patch("ricker", measures=measures, r=1.5, patches=2)).to_pylist()
    assert row["s"] is row["phi"] is None and "s: `of` was undefined" in row["message"]
    assert "phi: no patch fluctuates" in row["message"]


MEASURES = passage("max(n) > level") | {"s": {"type": "statistics", "of": "sd(n)"}, "phi": "synchrony"}
YIELDING = """
import numpy as np
from metasweep.plugins import model

@model
def pair(rng, level: float, generations=50):
    while True:
        yield {"n": rng.random(4), "other": rng.random(4)}
"""


@pytest.mark.parametrize(
    "spec",
    [
        lattice(level=2.5, initial={"uniform": [0, 2]}),
        spec_of("lotka-volterra", {"r": 1, "patches": 4, "initial": {"uniform": [0.1, 0.5]}, "duration": 20}),
        spec_of("pair", {"level": 0.97}),
    ],
    ids=["lattice", "lotka-volterra", "plug-in"],
)
def test_every_model_with_a_series_has_them(run, spec):
    Path("pair.py").write_text(YIELDING)
    level = spec["parameters"].get("level", 0.9)
    measures = MEASURES if "level" in spec["parameters"] else MEASURES | passage("max(n) > 0.9")
    (row,) = (rows := run(spec | {"measures": measures}, plugins="pair.py")).to_pylist()
    n = variables(rows)[:, :4] if spec["model"] == "pair" else states(rows)
    assert np.ceil(row["m"]) == np.argmax(n.max(axis=1) > level) + 1 and row["s"] == pytest.approx(n.std(axis=1).mean())
    each = n + variables(rows)[:, 4:] if spec["model"] == "pair" else n
    assert row["phi"] == pytest.approx(each.sum(axis=1).var() / each.std(axis=0).sum() ** 2)


def test_a_coastlines_sums_are_integrals(run):
    coast = {"growth": "ricker", "r": 3, "D": 300, "initial": {"uniform": [0, 2]}, "generations": 40}
    measures = {"s": {"type": "statistics", "of": "mean(n) - n + sum(1)"}, "phi": "synchrony"} | passage("n < 0")
    (row,) = run(spec_of("coastline", coast, None, measures)).to_pylist()
    assert row["s"] == pytest.approx(1) and 0 < row["phi"] < 1 and row["m_censored"]


def test_survival_takes_a_passage(run):
    rows = run(equations({"x": "uniform(0, 1)"}, 1, 20, None, passage("x < 0.1"), 4000))
    (row,) = metasweep.survival(rows, at=[10]).to_pylist()
    assert row["survival"] == pytest.approx(0.9**10, abs=0.025)
