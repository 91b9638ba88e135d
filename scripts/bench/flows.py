"""Differential equations against peers that are written for one model each, all at the same error."""

import logging
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import diffrax
import jax
import numpy as np
import yaml
from numba import njit
from scipy.integrate import solve_ivp

import metasweep
from scripts.bench.release import ROOT, released_source
from scripts.bench.timing import SCRATCH, against_fastest, end_to_end, race, spread, verdict

VALUES, START, END = np.linspace(2, 6.2, 1024), np.array([0.8, 0.2, 8.0]), 2000
# Every contender gets the loosest of these tolerances that keeps every run's error under the limit, at that time.
TOLERANCES, LIMIT, CHECKED = [10 ** (-own / 2) for own in range(8, 27)], 5e-7, 100
CHAIN = {
    "equations": {"x": "x * (1 - x) - f1 * y", "y": "f1 * y - f2 * z - 0.4 * y", "z": "f2 * z - 0.01 * z"},
    "terms": {"f1": "5 * x / (1 + b1 * x)", "f2": "0.1 * y / (1 + 2 * y)"},
    "initial": dict(zip("xyz", START.tolist(), strict=True)),
}

# From the values of b₁, the end and a tolerance to the states at each whole time, (runs, times, variables).
Solver = Callable[[Any, int, float], Any]


def rates(x: Any, y: Any, z: Any, b1: Any) -> tuple[Any, Any, Any]:
    eaten, hunted = 5 * x / (1 + b1 * x) * y, 0.1 * y / (1 + 2 * y) * z
    return x * (1 - x) - eaten, eaten - hunted - 0.4 * y, hunted - 0.01 * z


def with_scipy(values: Any, end: int, tolerance: float) -> Any:
    settings = {"method": "DOP853", "t_eval": np.arange(1.0, end + 1), "rtol": tolerance, "atol": tolerance / 1000}
    solved = (
        solve_ivp(lambda _, own, b1: rates(own[0], own[1], own[2], b1), (0, end), START, args=(b1,), **settings)
        for b1 in values
    )
    return np.array([own.y.T for own in solved])


_rates = njit(fastmath=True, inline="always")(rates)


@njit(fastmath=True, inline="always")
def _along(state: Any, step: float, slope: Any) -> Any:
    return state[0] + step * slope[0], state[1] + step * slope[1], state[2] + step * slope[2]


@njit(fastmath=True)
def with_numba(values: Any, end: int, tolerance: float) -> Any:
    """Dormand and Prince's pair of order 5 with its dense output, all in registers."""
    states, zero = np.empty((len(values), end, 3)), (0.0, 0.0, 0.0)
    for run, b1 in enumerate(values):
        y, time, h, done = (START[0], START[1], START[2]), 0.0, 0.01, 0
        k1 = _rates(y[0], y[1], y[2], b1)
        while done < end:
            u = _along(y, h / 5, k1)
            k2 = _rates(u[0], u[1], u[2], b1)
            u = _along(_along(y, h * (3 / 40), k1), h * (9 / 40), k2)
            k3 = _rates(u[0], u[1], u[2], b1)
            u = _along(_along(_along(y, h * (44 / 45), k1), h * (-56 / 15), k2), h * (32 / 9), k3)
            k4 = _rates(u[0], u[1], u[2], b1)
            u = _along(_along(y, h * (19372 / 6561), k1), h * (-25360 / 2187), k2)
            u = _along(_along(u, h * (64448 / 6561), k3), h * (-212 / 729), k4)
            k5 = _rates(u[0], u[1], u[2], b1)
            u = _along(_along(_along(y, h * (9017 / 3168), k1), h * (-355 / 33), k2), h * (46732 / 5247), k3)
            u = _along(_along(u, h * (49 / 176), k4), h * (-5103 / 18656), k5)
            k6 = _rates(u[0], u[1], u[2], b1)
            u = _along(_along(_along(y, h * (35 / 384), k1), h * (500 / 1113), k3), h * (125 / 192), k4)
            new = _along(_along(u, h * (-2187 / 6784), k5), h * (11 / 84), k6)
            k7 = _rates(new[0], new[1], new[2], b1)
            u = _along(_along(_along(zero, 71 / 57600, k1), -71 / 16695, k3), 71 / 1920, k4)
            u = _along(_along(_along(u, -17253 / 339200, k5), 22 / 525, k6), -1 / 40, k7)
            error = 1e-30
            for i in range(3):
                error = max(error, abs(h * u[i]) / (tolerance * (1e-3 + max(abs(y[i]), abs(new[i])))))
            if error <= 1:
                u = _along(_along(zero, -12715105075 / 11282082432, k1), 87487479700 / 32700410799, k3)
                u = _along(_along(u, -10690763975 / 1880347072, k4), 701980252875 / 199316789632, k5)
                u = _along(_along(u, -1453857185 / 822651844, k6), 69997945 / 29380423, k7)
                while done < end and done + 1 <= time + h:
                    s = (done + 1 - time) / h
                    for i in range(3):
                        change = new[i] - y[i]
                        bend = h * k1[i] - change
                        inner = bend + s * (change - h * k7[i] - bend + (1 - s) * h * u[i])
                        states[run, done, i] = y[i] + s * (change + (1 - s) * inner)
                    done += 1
                y, k1, time = new, k7, time + h
            h *= min(max(0.9 * error**-0.2, 0.2), 5.0)
    return states


@partial(jax.jit, static_argnums=(1, 3))
def _with_diffrax(values: Any, end: int, tolerance: float, method: Any) -> Any:
    term = diffrax.ODETerm(lambda _, own, b1: jax.numpy.stack(rates(own[0], own[1], own[2], b1)))
    settings = {
        "saveat": diffrax.SaveAt(ts=jax.numpy.arange(1.0, end + 1)),
        "stepsize_controller": diffrax.PIDController(rtol=tolerance, atol=tolerance / 1000),
        "max_steps": None,
    }
    start = jax.numpy.array(START)
    return jax.vmap(lambda b1: diffrax.diffeqsolve(term, method(), 0, end, 0.01, start, b1, **settings).ys)(values)


def with_diffrax(method: Any, values: Any, end: int, tolerance: float) -> Any:
    return np.asarray(_with_diffrax(values, end, tolerance, method))


_INTEGRATORS: dict[float, Any] = {}


def with_heyoka(values: Any, end: int, tolerance: float, output: bool = True) -> Any:
    import heyoka

    lanes = heyoka.recommended_simd_size()
    if tolerance not in _INTEGRATORS:
        variables = heyoka.make_vars(*"xyz")
        system = list(zip(variables, rates(*variables, heyoka.par[0]), strict=True))  # type: ignore[call-arg]
        _INTEGRATORS[tolerance] = heyoka.taylor_adaptive_batch(system, np.zeros((3, lanes)), tol=tolerance)
    integrator, grid = _INTEGRATORS[tolerance], np.repeat(np.arange(end + 1.0)[:, None], lanes, axis=1)
    states = np.empty((len(values), end if output else 1, 3))
    for first in range(0, len(values), lanes):
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[0] = START[:, None], values[first : first + lanes]
        if output:
            states[first : first + lanes] = integrator.propagate_grid(grid)[-1][1:].transpose(2, 0, 1)
        else:
            integrator.propagate_until(float(end))
            states[first : first + lanes, 0] = integrator.state.T
    return states


def _spec(values: Any, end: int, tolerance: float, **rest: Any) -> dict[str, Any]:
    parameters = CHAIN | {"duration": end, "tolerance": tolerance}
    sweep = {"b1": {"from": float(values[0]), "to": float(values[-1]), "count": len(values)}}
    return {"model": "ode", "parameters": parameters, "sweep": sweep, **rest}


def with_metasweep(values: Any, end: int, tolerance: float) -> Any:
    """The last state alone, for the error."""
    measures = {name: {"type": "samples", "of": name, "last": 1} for name in "xyz"}
    rows = metasweep.run(_spec(values, end, tolerance, measures=measures), SCRATCH / "check", overwrite=True, jobs=1)
    return np.stack([rows.sort_by("b1")[name].to_pylist() for name in "xyz"], axis=2)


def _loosest(name: str, solver: Solver, every: int, exact: Any) -> float:
    for tolerance in TOLERANCES:
        if (error := np.abs(solver(VALUES[::every], CHECKED, tolerance)[:, -1] - exact[::every]).max()) < LIMIT:
            print(f"  {name}: a tolerance of {tolerance:.0e} errs by {error:.1e}", flush=True)
            return tolerance
    sys.exit(f"{name} does not reach an error of {LIMIT}")


def food_chain() -> None:
    print(f"\nThe largest error in any run at t = {CHECKED}")
    exact = with_numba(VALUES, CHECKED, 1e-14)[:, -1]
    np.testing.assert_allclose(with_scipy(VALUES[::128], CHECKED, 1e-13)[:, -1], exact[::128], atol=1e-9)
    # Each with the share of the runs that it is timed on.
    solvers: dict[str, tuple[Solver, int]] = {
        "scalar fastmath numba": (with_numba, 1),
        "diffrax, Tsit5": (partial(with_diffrax, diffrax.Tsit5), 4),
        "diffrax, Dopri8": (partial(with_diffrax, diffrax.Dopri8), 4),
        "solve_ivp, DOP853": (with_scipy, 128),
    }
    solvers |= {"heyoka, batch mode": (with_heyoka, 1)} if sys.platform == "linux" else {}
    tolerances = {name: _loosest(name, *own, exact) for name, own in solvers.items()}
    own = end_to_end(_spec(VALUES, END, _loosest("metasweep", with_metasweep, 1, exact)))
    contenders = {"metasweep": (own, float(len(VALUES) * END))}
    for name, (solver, every) in solvers.items():
        contenders[name] = partial(solver, VALUES[::every], END, tolerances[name]), len(VALUES) * END / every
    if tolerance := tolerances.get("heyoka, batch mode"):
        contenders["heyoka, without output"] = partial(with_heyoka, VALUES, END, tolerance, False), len(VALUES) * END
    against_fastest(race("Hastings and Powell's food chain, in ns per run and unit of time", contenders), solvers, 2)


_TIMING = """
import sys, tempfile, time, metasweep
for _ in range(4):
    start = time.perf_counter()
    metasweep.run(sys.argv[1], tempfile.mkdtemp(dir=sys.argv[2]) + "/out", jobs=1, set={"replicates": int(sys.argv[3])})
    print((time.perf_counter() - start) / int(sys.argv[3]))
"""


def lotka_volterra() -> None:
    """Each version in a process of its own, whose first round warms up."""
    if not (release := released_source()):
        return
    ring = {"r": 1, "patches": 20, "competition": 0.8, "dispersal": 0.01, "duration": 500}
    written = {"model": "lotka-volterra", "parameters": ring | {"initial": {"uniform": [0, 1]}}}
    for title, measures in ("to its end", {}), ("until it settles", {"settled": "attractor"}):
        (spec := SCRATCH / "ring.yaml").write_text(yaml.safe_dump(written | {"measures": measures}))
        print(f"\nlotka-volterra on a ring of 20, {title}, in ms per run")
        costs = []
        for name, folder, runs in ("release 1.0.0", release, 24), ("metasweep", ROOT, 2400):
            words = [sys.executable, "-c", _TIMING, str(spec), str(SCRATCH), str(runs)]
            costs.append(
                1e3
                * np.array(
                    subprocess.check_output(words, cwd=folder, stderr=subprocess.DEVNULL).split()[1:], dtype=float
                )
            )
            print(f"  {name:<58} {spread(costs[-1])}", flush=True)
        verdict("against release 1.0.0", costs[0] / costs[1], at_least=100)


def main() -> None:
    logging.disable(logging.WARNING)  # of the summaries, which are not read here
    food_chain()
    lotka_volterra()


if __name__ == "__main__":
    main()
