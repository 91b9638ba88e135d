"""Rest and cycles, against the things that only look like them."""

import math

import numpy as np
import pyarrow as pa
import pytest

import metasweep
from metasweep.measures.base import Measure, Needs, Observer
from metasweep.plugins import measure, model
from tests.helpers import cli_rows, lattice, lone_patch, spec_of, states
from tests.measures.test_dynamics import COMPETING

IN_UNITS = "n * exp(r * (1 - n / K))"
GRAZING = "n + 0.01 * (n * (1 - n / 10) - c * n**2 / (1 + n**2))"
FOLD = 2.60436517


def rest(**settings):
    return {"rest": {"type": "attractor", **settings}, "cycle": {"type": "period", **settings}}


def answers(rows):
    return [(row["rest"], row["rest_reason"], row["cycle"]) for row in rows.to_pylist()]


@pytest.mark.parametrize("settings", [{}, {"tolerance": 1e-10}, {"tolerance": 1e-3}])
def test_a_crash_is_no_rest_wherever_the_run_ends(run, settings):
    rows = run(lone_patch("ricker", {"r": [4.8, 5, 6], "generations": list(range(200, 240))}, rest(**settings)))
    assert set(answers(rows)) == {(False, "still moving", None)} and min(rows["final"].to_pylist()) < 1e-30


def test_a_ring_that_crashes_has_no_attractor():
    ring = {"patches": 4, "dispersal": 0.5, "initial": {"uniform": [0.1, 2]}, "generations": 2000, "replicates": 20}
    spec = lone_patch("ricker", None, {"rest": {"type": "attractor"}}, r=5, **ring)
    metasweep.run(spec, "ring")
    assert cli_rows("attractors", "ring") == [{"runs": 20, "unsettled": 20, "attractors": 0, "unseen": None}]
    assert cli_rows("summarize", "ring", "--response", "mean")[0]["mean"] == pytest.approx(4, abs=0.05)


def test_an_equilibrium_is_found_in_any_unit(run):
    spec = lone_patch(IN_UNITS, {"K": [100, 1e4, 1e5, 1e6, 1e7, 1e9]}, rest(), r=1.9, initial=10, generations=5000)
    rows = run(spec)
    assert set(answers(rows)) == {(True, None, 1)}
    assert [state[0] for state in rows["rest_state"].to_pylist()] == pytest.approx(rows["K"].to_pylist(), rel=1e-9)
    assert metasweep.attractors(rows, by=[])["attractors"].to_pylist() == [6]


def test_a_written_tolerance_is_an_abundance_and_rounding_is_no_cycle(run):
    spec = lone_patch(IN_UNITS, {"K": [100, 1e9]}, rest(tolerance=1e-9), r=1.9, initial=10, generations=5000)
    rows = run(spec)
    small, large = rows.to_pylist()
    assert small["rest_time"] == np.flatnonzero(np.abs(np.diff(states(rows)[:, 0])) > 1e-9)[-1] + 3
    assert (large["rest"], large["cycle"]) == (False, None) and "rounding" in large["message"]


@pytest.mark.parametrize("settings", [{}, {"tolerance": 1e-8}, {"tolerance": 1e-4}])
def test_a_damped_oscillation_is_no_cycle(run, settings):
    below = run(lone_patch("ricker", {"r": {"from": 1.97, "to": 2, "step": 0.001}}, rest(**settings), generations=1000))
    assert set(below["cycle"].to_pylist()) == {1, None}
    assert "cycling" not in below["rest_reason"].to_pylist()
    above = run(lone_patch("ricker", {"r": [2.02, 2.3]}, rest(**settings), generations=1000))
    assert answers(above) == [(False, "cycling", 2)] * 2


def test_a_loose_tolerance_sees_through_noise(run):
    rows = run(lone_patch("ricker", {"r": [1.5, 2.3]}, rest(tolerance=0.01), noise=1e-8, generations=20_000))
    assert answers(rows) == [(True, None, 1), (False, "still moving", 2)]


def test_an_even_start_on_an_unstable_state_is_told_apart(run):
    sweep = {"competition": [0.6, 0.64, 0.642, 0.65, 0.9]}  # waves grow above 0.64089
    rows = run(lattice(sweep, rest(), 5, **COMPETING, patches=20, initial=1, generations=3000))
    assert answers(rows) == [(True, None, 1)] * 10 + [(False, "unstable", None)] * 15
    assert metasweep.attractors(rows, where="competition=0.9").to_pylist() == [
        {"competition": 0.9, "runs": 5, "unsettled": 5, "unstable": 5, "attractors": 0, "unseen": None}
    ]


def test_a_crawl_past_a_saddle_ends_on_the_attractor_beyond(run):
    spec = lattice(None, rest(), **COMPETING, patches=2, competition=1.5, initial=[1, 1 + 1e-14], generations=3000)
    rows = run(spec)
    row, field = rows.to_pylist()[0], states(rows)
    moving = np.abs(np.diff(field, axis=0)).max(axis=1) > 1e-10 * field[1:].max(axis=1)
    assert not moving[20] and row["rest_time"] == np.flatnonzero(moving)[-1] + 3 > 300
    assert row["rest_state"] == pytest.approx(field[-1], abs=1e-7) and np.ptp(field[-1]) > 1
    assert answers(run(spec, set={"generations": 30})) == [(False, "unstable", None)]


def test_a_rare_invader_keeps_a_run_from_settling(run):
    spec = lone_patch("ricker", {"generations": [500, 5000]}, rest(), r=0.1, patches=2, initial=[1, 1e-100])
    rows = run(spec)
    assert answers(rows) == [(False, "unstable", None), (True, None, 1)]
    assert rows["rest_state"][1].as_py() == pytest.approx([1, 1])


@pytest.mark.parametrize("settings", [{}, {"tolerance": 1e-4}])
def test_a_ghost_is_no_rest(run, settings):
    spec = lone_patch(GRAZING, None, rest(**settings), c=FOLD + 1e-6, initial=10, generations=2_000_000)
    row = run(spec).to_pylist()[0]
    assert row["rest"] and row["rest_state"][0] < 1 and row["rest_time"] > 1e6


def test_a_drift_too_slow_to_pass_the_tolerance_is_no_rest(run):
    assert answers(run(lone_patch("ricker", None, rest(), r=1e-11))) == [(False, "still moving", None)]


def test_a_confirmed_run_ends_where_it_came_to_rest(run):
    spec = lone_patch("ricker", {"r": [0.02, 0.5, 1.9]}, {"rest": {"type": "attractor", "tolerance": 1e-4}})
    rows, whole = (run(spec | {"measures": own}, set={"generations": 3000}) for own in (spec["measures"], {}))
    for index, row in enumerate(rows.to_pylist()):
        series = states(whole, index)[: row["rest_time"], 0]
        assert row["last_generation"] == row["rest_time"] and row["final"] == series[-1] == row["rest_state"][0]
        assert (row["mean"], row["variance"]) == pytest.approx((series.mean(), series.var()), rel=1e-11)


def test_lotka_volterra_tells_an_unstable_state_too(run):
    parameters = {"r": 1, "patches": 2, "initial": 0.4, "duration": 300}
    rows = run(spec_of("lotka-volterra", parameters, {"competition": [0.5, 1.5]}, rest()))
    assert answers(rows) == [(True, None, 1), (False, "unstable", None)]


@model("counts-by-chance")
def counts_by_chance(rng, level: float, generations: int = 200):
    return rng.poisson(level, generations)


@model("given-series")
def given_series(kind: str, generations: int = 600):
    t = np.arange(generations)
    return {
        "steady": 5 - 0.5**t,
        "cycle": np.array([7, 5, 5])[t % 3],
        "invaded": np.column_stack([np.ones(generations), 1e-60 * 1.1**t]),
        "damped": 1 + (-0.975) ** t,
        "paused": np.where(t < 400, 1, 2) + np.where(t < 500, 0, (t - 500) * 0.01),
    }[kind]


def test_equal_counts_are_no_rest(run):
    rows = run(spec_of("counts-by-chance", {}, {"level": [0.7, 3, 30]}, rest(), replicates=100))
    assert {(settled, period) for settled, _, period in answers(rows)} == {(False, None)}


def test_a_series_from_python_is_judged_by_all_of_its_length(run):
    rows = run(spec_of("given-series", {}, {"kind": ["steady", "cycle", "invaded", "damped", "paused"]}, rest()))
    moving = False, "still moving", None
    assert answers(rows) == [(True, None, 1), (False, "cycling", 3), (False, "unstable", None), moving, moving]
    assert rows["rest_time"][0].as_py() == math.ceil(math.log2(1 / 5e-10)) + 1


@measure("first-pause")
class FirstPause(Measure):
    def columns(self):
        return {"": pa.float64()}

    def needs(self):
        return Needs(rest=(1e-10,))

    def observer(self, watched):
        class Pause(Observer):
            def update(self, interval):
                self.times = interval.rest[1e-10][0].ravel()[: watched.runs].copy()

            def result(self):
                return {"": self.times}

        return Pause()


def test_a_users_measure_still_gets_the_first_pause(run):
    spec = lone_patch("ricker", None, rest() | {"pause": "first-pause"}, r=5)
    rows = run(spec)
    assert rows["pause"][0].as_py() == np.flatnonzero(np.abs(np.diff(states(rows)[:, 0])) <= 1e-10)[0] + 2
    rows = run(spec_of("given-series", {"kind": "paused"}, None, {"pause": "first-pause"}))
    assert rows["pause"].to_pylist() == [2]


def test_an_equilibrium_on_a_kink_is_judged_from_both_sides(run):
    measures = rest() | {"waves": "stability"}
    for ceiling in "min(n * exp(r * (1 - crowding)), 1)", "-max(-1, -n * exp(r * (1 - n)))":
        rows = run(lone_patch(ceiling, None, measures, r=3))
        assert answers(rows) == [(True, None, 1)] and rows["waves"].to_pylist() == [0]
    # A disturbance meets the two slopes in turn.
    rows = run(lone_patch("1 + max(a * (1 - n), b * (1 - n))", {"b": [1.5, 3]}, measures, a=0.5, initial=1))
    assert answers(rows) == [(True, None, 1), (False, "unstable", None)]
    assert rows["waves"].to_pylist() == pytest.approx([math.sqrt(0.75), math.sqrt(1.5)])
    assert "tolerance" not in rows["message"][1].as_py()


def test_a_loose_tolerance_does_not_split_an_attractor(run):
    law = {"lambda": 1.01, "a": 0.01, "initial": {"uniform": [0.1, 3]}, "generations": 5000, "replicates": 20}
    rows = run(lone_patch("beverton-holt", None, rest(tolerance=1e-3), **law))
    assert np.ptp(rows["rest_state"].to_pylist()) > 0.1
    assert metasweep.attractors(rows, show="each")["total"].to_pylist() == [pytest.approx(1, abs=1e-7)]


def test_chance_repeats_are_no_cycle(run):
    counts = run(spec_of("counts-by-chance", {}, {"level": [0.01, 0.03, 3, 50]}, rest(), replicates=150))
    noisy = run(lone_patch("ricker", {"noise": [1e-10, 1e-12]}, rest(), r=0.5, generations=1000, replicates=20))
    for rows in counts, noisy:
        assert "cycling" not in rows["rest_reason"].to_pylist() and set(rows["cycle"].to_pylist()) <= {None, 1}


def test_a_cycle_that_disturbances_spiral_into_is_stable(run):
    coast = {"growth": "ricker", "D": 49.16, "nodes": 31, "initial": {"uniform": [0, 1]}, "generations": 8000}
    measures = {"cycle": "period", "exponent": {"type": "lyapunov", "burn_in": 3000}}
    rows = run(spec_of("coastline", coast, {"r": {"from": 3.65, "to": 3.68, "count": 64}}, measures)).to_pylist()
    stable = [row["cycle"] for row in rows if row["exponent"] < -0.005]
    assert len(stable) > 30 and None not in stable
