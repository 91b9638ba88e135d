"""`attractor` with `longest`, the count up to phase, and basins."""

import numpy as np
import pytest

import metasweep
from tests.flows.systems import CYCLE
from tests.helpers import by_id, equations, ode

SETTLED = {"m": {"type": "attractor", "longest": 64}}
LOGISTIC = {"x": "r * x * (1 - x)"}


def test_the_periods_and_the_two_cycle_of_the_logistic_map(run):
    spec = equations(LOGISTIC, {"uniform": [0.1, 0.9]}, 5000, {"r": [2.9999, 2.8, 3.2, 3.5, 3.83, 3.9]}, SETTLED, 9)
    rows = run(spec)
    periods = {r: {row["m_period"] for row in rows.to_pylist() if row["r"] == r} for r in spec["sweep"]["r"]}
    assert periods == {2.9999: {None}, 2.8: {1}, 3.2: {2}, 3.5: {4}, 3.83: {3}, 3.9: {None}}
    for row in (row for row in rows.to_pylist() if row["r"] == 3.2):
        assert row["m_cycle"] == pytest.approx((4.2 + np.array([1, -1]) * (0.2 * 4.2) ** 0.5) / 6.4)
        assert row["m_time"] < row["last_generation"] < 200 and row["conclusive"]
    counts = metasweep.attractors(rows).to_pylist()
    assert [row["attractors"] for row in counts] == [1, 0, 1, 1, 1, 0]


def test_a_run_that_settled_has_the_same_row_in_any_batch_and_at_any_horizon(run, monkeypatch):
    spec = equations(LOGISTIC, {"uniform": [0, 1]}, 3000, None, SETTLED, 40, r=3.8, patches=2, dispersal=0.15)
    together = run(spec)
    longer = run(spec, set={"generations": 9000})
    for name in "m_time", "m_cycle", "last_generation", "mean":
        assert longer.sort_by("replicate")[name].equals(together.sort_by("replicate")[name])
    monkeypatch.setattr("metasweep.sweep.batching._SECONDS", 0)
    assert by_id(run(spec)) == by_id(together)


def test_basins_match_plain_numpy():
    starts = {"first": {"from": 0.02, "to": 0.98, "count": 20}, "second": {"from": 0.01, "to": 0.96, "count": 20}}
    spec = equations(LOGISTIC, "if(patch == 1, first, second)", 4000, starts, SETTLED, r=3.8, patches=2, dispersal=0.15)
    rows = metasweep.run(spec, "out", jobs=1)
    x = np.array([rows["first"], rows["second"]])
    for _ in range(4000):
        x = 0.85 * (born := 3.8 * x * (1 - x)) + 0.15 * born[::-1]
    swapping = np.abs(np.sort(x, axis=0).T - [0.504605, 0.871335]).max(axis=1) < 1e-6
    quick = np.array(rows["m_time"]) < 90  # rounding decides the others
    assert quick.sum() > 40 and ((np.array(rows["m_period"]) == 2) == swapping)[quick].all()
    assert metasweep.attractors("out", by="", show="each")["period"].to_pylist() == [4, 2]
    assert [name[:8] for name in metasweep.plot("out", out="basins.png").key] == ["period 4", "period 2"]


def test_a_branch_keeps_its_colour_up_to_a_bifurcation():
    sweep = {"r": {"from": 1.25, "to": 3.35, "step": 0.1}, "x0": {"from": 0.11, "to": 0.91, "count": 9}}
    metasweep.run(equations(LOGISTIC, "x0", 2000, sweep, SETTLED), "out", jobs=1)
    rest, cycle = metasweep.plot("out", kind="basins", out="basins.png").key
    assert rest == f"rest at 0.2 to {1 - 1 / 2.95:.3}" and cycle.startswith("period 2")


def test_a_name_that_a_levels_equations_use_is_no_mere_start():
    sweep = {"r": {"from": 1.25, "to": 2.95, "step": 0.1}, "x0": {"from": 0.11, "to": 0.91, "count": 9}}
    spec = equations(LOGISTIC, "x0 / r", 2000, sweep, SETTLED)
    spec["sweep"]["form"] = {"levels": {"logistic": {"equations": spec["parameters"].pop("equations")}}}
    metasweep.run(spec, "out", jobs=1)
    assert list(metasweep.plot("out", kind="basins", out="basins.png").key) == [f"rest at 0.2 to {1 - 1 / 2.95:.3}"]


def test_every_start_of_a_flow_ends_on_one_orbit(run):
    rows = run(ode(CYCLE, {"uniform": [0.1, 3]}, 600, {"phi": [1.5, 3]}, SETTLED, 6))
    each = metasweep.attractors(rows, show="each").to_pylist()
    assert [(row["runs"], row["period"]) for row in each] == [(6, None), (6, pytest.approx(13.16961))]


def test_a_continuum_of_neutral_cycles_is_not_counted_without_a_word(run, caplog):
    starts = {"x": {"uniform": [1.5, 3]}, "y": 1}
    rows = run(ode({"x": "x * (1 - y)", "y": "y * (x - 1)"}, starts, 300, None, SETTLED, 8))
    assert metasweep.attractors(rows)["attractors"].to_pylist() == [8] and "a continuum" in caplog.text
