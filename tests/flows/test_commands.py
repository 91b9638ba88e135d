from pathlib import Path

import pytest

import metasweep
from metasweep.spec.spec import load_spec
from tests.flows.systems import CYCLE, LOGISTIC, passage
from tests.helpers import cli, equations, ode, save

WHITE = {"noise": {"w": {"sd": 1}}}


def one(rate="-x", measures=None, **parameters):
    return ode({"x": rate}, 1, 3000, None, measures, **parameters)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (one(tolerance=1e-18), "tolerance: 1e-18 cannot be met"),
        (one(tolerance=1), "too large"),
        (one("-lag(x, -1)"), "equations.x: the lag of x must be 0 or more"),
        (one("-lag(x, 0.1)", step=0.5), "no longer than the shortest lag"),
        (one("-lag(x, 1)", solver="stiff"), "lags need the explicit solver"),
        (one("w", solver="stiff", **WHITE), "noise needs the explicit solver"),
        (one("poisson(x)"), "poisson.* is a draw, which has no meaning in a rate"),
        (one("exp(w)", **WHITE), r"cannot stand in exp\(…\)"),
        (one("x * v * w", terms={"v": "1 + w"}, **WHITE), "a product with itself"),
        (one("if(w > 0, 1, 2)", **WHITE), "a comparison"),
        (one("w", {"m": {"type": "statistics", "of": "w"}}, **WHITE), "w is white noise"),
        (one("w", noise={"w": {"sd": 1, "autocorrelation": 0.5}}), "correlation_time"),
        (one(interval=7), "whole number of intervals"),
        (one("-x * interval", interval=2), "both a parameter of these runs and a name in a formula"),
        (one(pulses={"every": 0, "set": {"x": 1}}), "`every` must be above 0"),
        (one(pulses=[{"every": 1, "set": {"y": 1}}]), "unknown variable 'y'"),
        (one(patches=3, dispersal=-1), "a rate of 0 or more"),
        (one("if(x > 1, -1, 1)", {"m": "lyapunov"}), "can make the rates jump"),
        (one("-lag(x, 1)", {"m": "chaos-lifetime"}), "with a lag"),
        (one("x * w", {"m": "lyapunov"}, **WHITE), "multiplied by the state"),
        (one("w", {"m": "period"}, **WHITE), "never repeats"),
        (one("sin(t)", {"m": "attractor"}), "can look still"),
        (one("-x", passage("x == 0.5")), "write <= or >="),
        (one("-x", passage("x < 0.5", hold=3000.5)), "needs 3,000.5 units of time, but a run has only 3,000"),
        (equations({"x": "x"}, 1, 30, None, passage("x < 1", hold=0.5)), "must be an integer"),
        (
            equations({"x": "x"}, 1, 30, None, {"m": {"type": "samples", "maxima": True}}),
            "needs differential equations",
        ),
    ],
)
def test_what_is_refused(spec, cause):
    with pytest.raises(metasweep.InputError, match=cause):
        load_spec(spec)


def test_the_solvers_settings_change_a_runs_id_but_not_its_start(run):
    sweep = {"tolerance": [1e-6, 1e-8], "interval": [0.5, 1], "duration": [1, 2], "solver": ["explicit", "stiff"]}
    rows = run(ode(LOGISTIC, {"uniform": [0, 1]}, None, sweep, r=0))
    assert len(set(rows["run_id"].to_pylist())) == 16 and len(set(rows["final"].to_pylist())) == 1


def test_a_chosen_step_is_printed_and_a_refusal_has_its_line():
    assert "a fixed step of 0.01" in cli("run", save(one("w", **WHITE)), "--dry-run").stderr
    assert "spec.yaml, line 7" in cli("run", save(one(tolerance=1e-18)), status=2).stderr


def test_several_steps_without_brackets_get_the_hint():
    assert '--set "step=[0.1, 0.05]"' in cli("run", save(one()), "--set", "step=0.1,0.05", status=2).stderr


def test_every_figure_of_a_run():
    measures = passage("h < 0.5") | {"shift": {"type": "variance-ratio", "half_window": 5}}
    metasweep.run(ode(CYCLE, {"uniform": [0.5, 2]}, 40, None, measures, phi=3, patches=5, interval=0.25), "out")
    for kind in "run", "space-time", "ratio":
        assert "time" in {axes.get_xlabel() for axes in metasweep.plot("out", kind=kind).axes}
    assert metasweep.plot("out", kind="spectrum").axes[0].get_xlabel() == "frequency (per unit of time)"
    (path,) = metasweep.plot("out", kind="phase").axes[0].collections
    assert len(path.get_segments()) > 10_000
    assert "time 2.5" in metasweep.plot("out", at=2.5).axes[0].get_title("left")
    with pytest.raises(metasweep.InputError, match="multiples of the interval"):
        metasweep.plot("out", at=2.6)
    assert Path(metasweep.report("out")).stat().st_size > 10_000
