"""The examples of `model: ode` and the solvers, against closed forms and a separate implementation's values.

Each public function checks one model, for `make verify` and for its table in docs/gallery.md.
"""

import math
from typing import Any

import numpy as np
import pyarrow as pa

import metasweep
from scripts.verify.checks import Checks
from scripts.verify.rows import (
    check_digits,
    check_every,
    check_mean,
    check_share,
    column,
    passed,
    rows_of,
    times_of,
    where,
)

# What the columns of `period` and `statistics` hold.
_WORDS = {
    "cycle": "period",
    "predators_minimum": "least p",
    "predators_maximum": "greatest p",
    "prey_minimum": "least h",
}


def _one(rows: pa.Table, name: str, **values: Any) -> float:
    return float(column(where(rows, **values), name)[0])


def _run(
    checks: Checks, name: str, parameters: dict[str, Any], measures: dict[str, Any], replicates: int = 1
) -> pa.Table:
    spec = {"model": "ode", "parameters": parameters, "measures": measures, "replicates": replicates}
    return metasweep.run(spec, checks.results / "verify" / name, jobs=checks.jobs, overwrite=True)


def ghost(checks: Checks) -> None:
    rows = rows_of(checks, "ghost", c=[2.7, 2.61, 2.605, near := 2.60436517 + 1e-5])
    for c, check in (2.7, "31.1518"), (2.61, "141.2079"), (2.605, "428.1309"):
        check_digits(checks, f"time from 10 to 1 at c = {c}", _one(rows, "collapse", c=c), check)
    # The law is a limit, and the fold is known to 5e-9.
    checks.near(
        "time × √(c − c*) at c* + 1e-5, against its limit",
        _one(rows, "collapse", c=near) * math.sqrt(1e-5),
        10.8787,
        rounding=0.02,
    )


def slow_driver(checks: Checks) -> None:
    rows = rows_of(checks, "slow-driver")
    for v, check in (1e-2, "2.834827"), (1e-3, "2.656577"), (1e-4, "2.615809"):
        check_digits(checks, f"c at the collapse for v = {v}", 1 + v * _one(rows, "collapse", v=v), check)


def crawl_by(checks: Checks) -> None:
    rows = rows_of(checks, "crawl-by")
    for start, check in (1e-4, "5.28553"), (1e-8, "12.32874"), (1e-12, "19.37194"):
        check_digits(checks, f"time until p = 0.1 from {start:.0e}", _one(rows, "recovery", p0=start), check)
    for name, check in ("cycle", "13.16961"), ("predators_minimum", "0.0293292"), ("predators_maximum", "5.466983"):
        check_digits(checks, f"{_WORDS[name]} at φ = 3", _one(rows, name, p0=1e-4), check)
    prey: dict[str, Any] = {"measures.prey": {"type": "statistics", "of": "h", "burn_in": 1000}}
    rows = rows_of(checks, "crawl-by", "-deep", phi=6, duration=2000, **prey)
    for name, check in ("cycle", "21.42619"), ("prey_minimum", "1.9698e-6"):
        check_digits(checks, f"{_WORDS[name]} at φ = 6", _one(rows, name, p0=1e-4), check)
    spread: dict[str, Any] = {"measures.spread": {"type": "statistics", "of": "max(p) - min(p)", "burn_in": 1801}}
    rows = rows_of(checks, "predator-prey-network", replicates=checks.replicates(2000, fewer=200), **spread)
    for links, count in ("ring", 260), ("irregular", 336):
        in_step = column(where(rows, links=links), "spread_maximum") < 1e-3
        check_share(checks, f"share of runs with ten patches in step, {links}", in_step, count / 400, 400)


def food_chain(checks: Checks) -> None:
    long: dict[str, Any] = {"measures.exponent.exponents": 3, "initial.x": "uniform(0.7, 0.9)"}
    long["measures.top"] = {"type": "statistics", "of": "z", "burn_in": 10_000}
    rows = rows_of(checks, "food-chain", b1=[3], duration=200_000, replicates=checks.replicates(16, fewer=8), **long)
    first, second, third = np.array(rows["exponent_spectrum"].to_pylist()).T
    check_mean(checks, "first exponent at b₁ = 3", first, 0.0068, 0.0001)
    check_mean(checks, "second exponent", second, 0, rounding=5e-5)
    # The check is one run's, with its own sampling error.
    check_mean(checks, "third exponent", third, -0.4636, third.std(), 5e-5)
    check_mean(checks, "mean of z", column(rows, "top"), 9.057, column(rows, "top").std(), 5e-4)
    check_every(checks, "runs with one positive exponent", column(rows, "exponent_positive") == 1)

    short: dict[str, Any] = {"measures.exponent": {"type": "passage", "when": "y > 0.01", "after": 100}}
    for tolerance, allowed in (1e-8, 1e-7), (1e-13, 2e-11):
        folder = checks.sweep("food-chain", "-short", b1=[3, 6.2], duration=300, tolerance=tolerance, **short)
        rows = metasweep.load(folder).sort_by("b1")
        chaotic, deep = (metasweep.replay(folder, run).to_pylist()[99] for run in rows["run_id"].to_pylist())
        found = [chaotic["x"], chaotic["y"], chaotic["z"], deep["y"]]
        error = np.abs(np.divide(found, [0.972542315206, 0.0222253701588, 8.37939898925, 2.88017509678e-11]) - 1).max()
        checks.holds(
            f"relative error at t = 100, tolerance {tolerance:.0e}",
            error < allowed,
            f"{error:.1e}",
            f"under {allowed:.0e}",
        )
        name = f"time when y is back at 0.01, b₁ = 6.2, tolerance {tolerance:.0e}"
        check_digits(checks, name, _one(rows, "exponent", b1=6.2), "247.234826")


def collapse(checks: Checks) -> None:
    rows = rows_of(checks, "predator-collapse", K=[1, 1.01], replicates=4000)
    for capacity, check, error in (1, 1733, 21), (1.01, 489, 5):
        times = times_of(where(rows, K=capacity), "collapse")
        check_mean(checks, f"mean time to collapse at K = {capacity}", times, check, error)
    # Ours lies some three standard errors above the last check, so a third implementation has a say.
    check_mean(checks, "the same, against a separate RK4", times_of(where(rows, K=1.01), "collapse"), 503, 1.6)
    rows = rows_of(checks, "predator-collapse", "-crisis", K=[0.9997, 0.9998], replicates=40, duration=200_000)
    check_every(
        checks, "runs that last until t = 200,000 at K = 0.9997", passed(where(rows, K=0.9997), "collapse") == 0
    )
    check_every(checks, "runs that collapse by then at K = 0.9998", passed(where(rows, K=0.9998), "collapse") == 1)


def reactivity(checks: Checks) -> None:
    linear: dict[str, Any] = {"equations": {"x": "-x + 10 * y", "y": "-2 * y"}, "sweep": None, "duration": 50}
    rows = rows_of(checks, "reactivity", "-linear", **linear)
    checks.near("linear pair, resilience", _one(rows, "reactivity_resilience"), 1, rounding=1e-9)
    checks.near("linear pair, reactivity", _one(rows, "reactivity"), (math.sqrt(101) - 3) / 2, rounding=1e-9)
    check_digits(checks, "linear pair, peak", _one(rows, "reactivity_peak"), "2.563493")
    check_digits(checks, "linear pair, time of the peak", _one(rows, "reactivity_peak_time"), "0.662675")

    rows, name = rows_of(checks, "reactivity", phi=[1.5]), "predator and prey at φ = 1.5"
    for variable, ours, check in zip("hp", column(rows, "reactivity_state")[0], (2, 1.2), strict=True):
        checks.near(f"{name}, {variable} at rest", ours, check, rounding=1e-9)
    checks.near(f"{name}, resilience", _one(rows, "reactivity_resilience"), 1 / 6, rounding=1e-9)
    check_digits(checks, f"{name}, reactivity", _one(rows, "reactivity"), "0.120078")
    check_digits(checks, f"{name}, peak", _one(rows, "reactivity_peak"), "1.20522")
    check_digits(checks, f"{name}, time of the peak", _one(rows, "reactivity_peak_time"), "2.492")


def _solvers(checks: Checks) -> None:
    delayed = {"equations": {"n": "2 * n * (1 - lag(n, 1))"}, "initial": 0.5, "duration": 200}
    rows = _run(checks, "lag", delayed, {"cycle": "period", "n": {"type": "statistics", "burn_in": 100}})
    for name, check in ("cycle", "4.40274"), ("n_minimum", "0.068530"), ("n_maximum", "2.90181"):
        check_digits(checks, f"a lag, {name}", _one(rows, name), check)

    below_zero = {"m": {"type": "passage", "when": "x < 0"}}
    noisy = {"equations": {"x": "w - 0.1"}, "noise": {"w": {"sd": 0.3}}, "initial": 5, "duration": 1000}
    times = times_of(_run(checks, "white-noise", noisy, below_zero, 20_000), "m")
    check_mean(checks, "white noise, mean passage time", times, 50)
    check_mean(checks, "white noise, its variance", (times - times.mean()) ** 2, 450)

    stiff = {"equations": {"x": "y", "y": "1000 * (1 - x^2) * y - x"}, "initial": {"x": 2, "y": 0}, "solver": "stiff"}
    rows = _run(checks, "stiff", stiff | {"duration": 7000}, below_zero | {"cycle": "period"})
    for name, check in ("m", "807.0847"), ("cycle", "1614.401"):
        check_digits(checks, f"van der Pol, {name}", _one(rows, name), check)


def verify(checks: Checks) -> None:
    checks.each(ghost, slow_driver, crawl_by, food_chain, collapse, reactivity, _solvers)
