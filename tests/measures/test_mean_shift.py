import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.signal import lfilter

import metasweep
from metasweep import InputError
from metasweep.measures.shifts import mean_shifts
from tests.helpers import equations, lattice, ode, states

TIMES = np.arange(100)
NOISE = np.random.default_rng(0).normal(size=100)


def least_squares(x, shortest):
    splits = range(shortest, len(x) - shortest + 1)
    return min(splits, key=lambda k: k * x[:k].var() + (len(x) - k) * x[k:].var())


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(20, 80), st.sampled_from([-8, 8]))
def test_a_clear_step_is_that_of_least_squares_in_any_units_and_batch(seed, split, step):
    series = np.random.default_rng(seed).normal(size=(3, 100)) + step * (split <= TIMES)
    x, found = series[1], mean_shifts(series)
    k = least_squares(x, 5)
    assert found.found[1] and found.position[1] == k
    assert (found.before[1], found.after[1]) == pytest.approx((x[:k].mean(), x[k:].mean()))
    for unit in 2.0**-40, 2.0**30, 2.0**-600:
        alone = mean_shifts(unit * x[None])
        assert (alone.position[0], alone.p[0], alone.before[0]) == (k, found.p[1], unit * found.before[1])


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_autocorrelation_raises_no_more_alarms(phi):
    series = lfilter([1], [1, -phi], np.random.default_rng(1).normal(size=(1500, 200)))[:, 100:]
    assert 0.025 < mean_shifts(series).found.mean() < 0.08


@pytest.mark.parametrize(
    ("series", "position", "note"),
    [
        (np.full(100, 0.1), None, ""),
        (np.zeros(100), None, ""),
        (1 + 1e-15 * (TIMES >= 40), None, ""),
        (TIMES % 2, None, ""),
        (np.arange(1000) // 20 % 2, None, ""),
        (np.cos(TIMES / 8), None, "drift"),
        (np.cos(np.arange(2000) / 15 - 0.5) * np.exp(-np.arange(2000) / 30), None, "trend"),
        (1 - 0.9**TIMES, None, "trend"),
        (1.05**TIMES, None, "trend"),
        (TIMES / 10 + NOISE, None, "trend"),
        (0.1 + 0.2 * (TIMES >= 40), 40, ""),
        (TIMES >= 5, 5, ""),
        (np.tanh((TIMES - 59.5) / 3), 60, ""),
        (NOISE + 8 * (TIMES >= 40) * (TIMES < 75), 40, "several"),
        (NOISE + 12 * (TIMES >= 40) + 8 * (TIMES >= 75), 40, "several"),
    ],
)
def test_what_is_a_shift(series, position, note):
    found = mean_shifts(series[None])
    assert (found.position[0] if found.found[0] else None, found.note[0]) == (position, note)


def test_a_shift_too_near_an_end_is_not_moved_to_where_it_is_allowed():
    found = mean_shifts((NOISE + 20 * (TIMES >= 29))[None], shortest=30)
    assert (found.found[0], found.p[0], found.note[0]) == (False, 1, "edge")


def test_a_sweep_agrees_with_detect_and_the_analyses_know_its_time(run, caplog):
    measures = {"m": {"type": "mean-shift", "burn_in": 20}, "lost": {"type": "mean-shift", "of": "log(min(n) - 1e9)"}}
    rows = run(lattice({"b": [3.5, 4.2, 4.8]}, measures, replicates=12, generations=420))
    flagged = rows["m"].to_pylist()
    assert 0 < sum(flagged) < len(rows) and rows["m_time"].null_count == flagged.count(False)
    assert rows["lost"].null_count == rows["lost_p"].null_count == len(rows)
    assert "lost: `of` was undefined" in rows["message"][0].as_py()
    for index in flagged.index(True), flagged.index(False):
        row, totals = rows.to_pylist()[index], states(rows, index).sum(axis=1)
        (own,) = metasweep.detect({"time": np.arange(21, 421), "n": totals[20:]}, change="mean").to_pylist()
        names = "time", "before", "after", "p"
        assert [row[f"m_{name}"] for name in names] == pytest.approx([own[name] for name in names])
    lifetimes = metasweep.survival(rows, by=[], response="m_time", summary=True).to_pylist()[0]
    assert (lifetimes["runs"], lifetimes["censored"]) == (sum(flagged), 0) and "flagged runs alone" in caplog.text


def test_a_series_shows_the_mean_on_each_side_of_its_shift():
    spec = equations({"x": "if(t < 40, 2, 7) + 0.1 * (3 - x)"}, 2, 100, measures={"m": {"type": "mean-shift"}})
    rows = metasweep.run(spec, "out", jobs=1)
    x, shift = np.array(metasweep.replay(rows, rows["run_id"][0].as_py())["total"]), rows["m_time"][0].as_py()
    page = metasweep.plot("out", kind="series", out="series.png")
    before, after = (line.get_xydata() for line in page.panels[0].lines[-2:])
    assert before == pytest.approx(np.array([[1, x[:shift].mean()], [shift, x[:shift].mean()]]))
    assert after == pytest.approx(np.array([[shift, x[shift:].mean()], [100, x[shift:].mean()]]))


def test_a_flow_shifts_in_its_own_time(run):
    grazing = {"x": "x * (1 - x / 10) - c * x^2 / (1 + x^2)"}
    measures = {"m": {"type": "mean-shift", "burn_in": 10.25, "shortest": 2.5}}
    rest, *ghosts = run(ode(grazing, 10, 1000, {"c": [2.5, 2.605, 2.62]}, measures, interval=0.25)).to_pylist()
    assert not rest["m"] and rest["m_time"] is None and "smooth approach" in rest["message"]
    for row in ghosts:
        # A collapse is split where it passes halfway between the two means.
        halfway = (row["m_before"] + row["m_after"]) / 2
        passed, _ = quad(lambda x, c: 1 / (x * (1 - x / 10) - c * x**2 / (1 + x**2)), 10, halfway, args=row["c"])
        assert row["m_time"] == pytest.approx(passed, abs=0.3) and row["message"] is None
        assert row["m_before"] == pytest.approx(4.78, abs=0.2) and row["m_after"] < 0.5


@pytest.mark.parametrize(
    ("chosen", "message"),
    [({"shortest": 101}, "needs 202 generations"), ({"shortest": 1}, "at least 2"), ({"burn_in": 195}, "needs 205")],
)
def test_settings_that_do_not_fit(run, chosen, message):
    with pytest.raises(InputError, match=message):
        run(lattice(measures={"m": {"type": "mean-shift", **chosen}}))


def test_a_bumper_year_that_hides_a_shift_is_noted():
    series = np.random.default_rng(3).normal(np.where(np.arange(60) < 25, 50, 30), 5)
    shifts = mean_shifts(np.array([series, np.where(np.arange(60) == 10, 500, series)]))
    assert shifts.found.tolist() == [True, False] and shifts.note.tolist() == ["", "outlier"]
