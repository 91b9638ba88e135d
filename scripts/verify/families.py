"""Systems whose mechanism is known from theory, each in several units and at several distances from its bifurcation."""

import re
from typing import Any, NamedTuple

import numpy as np


class Family(NamedTuple):
    name: str
    label: str  # the right one
    model: str
    equations: dict[str, str]
    initial: dict[str, Any]
    length: int
    sweep: dict[str, Any]
    replicates: int = 1
    # Only runs in which this condition first holds after that time are judged: some thirty Lyapunov times.
    lasting: tuple[str, float] | None = None
    others: dict[str, Any] | None = None  # parameters
    in_reach: bool = True  # of the method, by its stated limits. Otherwise it only must not be wrong

    def spec(self) -> dict[str, Any]:
        """The first variable is counted in the `unit`, and a flow goes at the `pace`."""
        first, is_flow = next(iter(self.equations)), self.model == "ode"

        def converted(formula: str) -> str:
            return re.sub(rf"\b{first}\b(?!,)|lag\({first}, \w+\)", r"(\g<0> / unit)", formula)

        factors = {name: "unit * " * (name == first) + "pace * " * is_flow for name in self.equations}
        parameters = {
            "equations": {name: f"{factors[name]}({converted(own)})" for name, own in self.equations.items()},
            "initial": self.initial | {first: f"unit * ({self.initial[first]})"},
            **(self.others or {}),
        }
        if is_flow:
            parameters["equations"] = {
                name: own.replace(", tau)", ", tau / pace)") for name, own in parameters["equations"].items()
            }
        sweep = self.sweep | {"unit": [1e-6, 1, 3e4]}
        if is_flow:
            sweep["zip"] = {"pace": [1, 0.05], "duration": [self.length, 20 * self.length], "interval": [1, 5]}
        else:
            parameters["generations"] = self.length
        measures: dict[str, Any] = {"m": "mechanism"}
        if self.lasting:
            measures["ends"] = {"type": "passage", "when": converted(self.lasting[0])}
        top = {"model": self.model, "replicates": self.replicates}
        return top | {"parameters": parameters, "sweep": sweep, "measures": measures}


def _beyond(threshold: float, nearest: float, furthest: float) -> list[float]:
    return [float(threshold + gap) for gap in np.geomspace(nearest, furthest, 12)]


_RARE = {"rare": [10.0**-power for power in (6, 8, 10, 12, 16, 20, 30, 50, 100)]}
_PASTURE = {"x": "x * (1 - x / 10) - c * x^2 / (1 + x^2)"}
_FOLD = 2.60436517
_PREDATION = {"h": "h * (1 - 0.3 * h) - p * h / (1 + h)", "p": "phi * p * h / (1 + h) - p"}
_LOGISTIC = {"x": "r * x * (1 - x)"}
_ANYWHERE = {"x": "uniform(0.05, 0.95)"}
_HENON = {"x": "1 - a * x^2 + y", "y": "0.3 * x"}
_NEAR_ZERO = dict.fromkeys("xy", "uniform(0, 0.1)")
_LORENZ = {"x": "10 * (y - x)", "y": "x * (rho - z) - y", "z": "x * y - 8 / 3 * z"}
_CHAIN = {
    "R": "R * (1 - R / K) - 0.8036 * C * R / (R + 0.16129)",
    "C": "0.8036 * C * R / (R + 0.16129) - 0.4 * C - 0.23008 * P * C / (C + 0.5)",
    "P": "0.23008 * P * C / (C + 0.5) - 0.08 * P",
}
# The radius grows at the rate g, and the angle at 1.
_TURNING = {"x": "({g}) * x - y", "y": "({g}) * y + x"}


def _turning(rate: str) -> dict[str, str]:
    return {name: own.format(g=rate.replace("R2", "(x^2 + y^2)")) for name, own in _TURNING.items()}


GHOSTS = [
    Family(
        "Grazed pasture",
        "ghost",
        "ode",
        _PASTURE,
        {"x": "x0"},
        20_000,
        {"c": _beyond(_FOLD, 1e-6, 0.03), "x0": [6, 10, 100]},
    ),
    Family(
        "The same, stopped in the bottleneck",
        "ghost",
        "ode",
        _PASTURE,
        {"x": 10},
        200,
        {"c": _beyond(_FOLD, 1e-7, 2e-3)},
    ),
    Family(
        "Harvested Ricker stock",
        "ghost",
        "map",
        {"n": "max(n * exp(0.5 * (1 - n)) - H, 0)"},
        {"n": 1},
        20_000,
        {"H": _beyond(0.14261615, 1e-6, 1e-3)},
    ),
    Family(
        "Two mutualists",
        "ghost",
        "ode",
        {"x": "x * (y * (1 - x) - d)", "y": "y * (x * (1 - y) - d)"},
        dict.fromkeys("xy", "uniform(0.7, 1)"),
        20_000,
        {"d": _beyond(0.25, 1e-6, 2e-3)},
        2,
    ),
    Family(
        "The fold's normal form, to infinity",
        "ghost",
        "map",
        {"x": "x + e + x^2"},
        {"x": -0.4},
        50_000,
        {"e": _beyond(0, 1e-8, 1e-3)},
    ),
    Family(
        "Pasture on a ring of 6",
        "ghost",
        "ode",
        _PASTURE,
        {"x": "uniform(7, 10)"},
        5000,
        {"c": _beyond(_FOLD, 1e-5, 0.02)},
        others={"patches": 6, "dispersal": 1},
    ),
]
CRAWLS = [
    Family(
        "Rare predator", "crawl-by", "ode", _PREDATION, {"h": 1, "p": "rare"}, 3000, _RARE | {"phi": [1.4, 1.5, 2, 3]}
    ),
    Family(
        "The same, stopped at the saddle",
        "crawl-by",
        "ode",
        _PREDATION,
        {"h": 1, "p": "rare"},
        50,
        _RARE | {"phi": [1.35, 1.4]},
    ),
    Family(
        "Two equal competitors",
        "crawl-by",
        "ode",
        {"x": "x * (1 - x - a * y)", "y": "y * (1 - y - a * x)"},
        {"x": 0.1, "y": "0.1 + gap"},
        3000,
        {"gap": _beyond(0, 1e-11, 1e-5), "a": [1.1, 1.5, 3]},
    ),
    Family(
        "Rare invader, in generations",
        "crawl-by",
        "map",
        {"x": "x * exp(1 - x - 0.5 * y)", "y": "y * exp(1 - y - a * x)"},
        {"x": 0.5, "y": "rare"},
        10_000,
        _RARE | {"a": [0.5, 0.9, 0.97]},
    ),
    Family(
        "Spiral out of a focus",
        "crawl-by",
        "ode",
        _turning("mu - R2"),
        {"x": "rare", "y": 0},
        5000,
        _RARE | {"mu": [0.01, 0.1]},
    ),
    Family(
        "Heteroclinic cycle of three",
        "crawl-by",
        "ode",
        {a: f"{a} * (1 - {a} - 0.8 * {b} - beta * {c})" for a, b, c in ("xyz", "yzx", "zxy")},
        dict.fromkeys("xyz", "uniform(0.1, 0.9)"),
        1000,
        {"beta": [1.3, 1.4, 1.6]},
        4,
    ),
]
CHAOS = [
    Family(
        "Logistic map past its crisis",
        "chaos",
        "map",
        _LOGISTIC,
        _ANYWHERE,
        50_000,
        {"r": _beyond(4, 1e-6, 1e-2)},
        10,
        ("x < 0", 45),
    ),
    Family(
        "Hénon map past its crisis",
        "chaos",
        "map",
        _HENON,
        _NEAR_ZERO,
        50_000,
        {"a": [1.427, 1.428, 1.43, 1.45]},
        30,
        ("abs(x) > 10", 70),
    ),
    Family(
        "Allee effect and chaos",
        "chaos",
        "map",
        {"n": "n * exp(4.5 * (1 - n) - mu / (1 + 16 * n))"},
        {"n": "uniform(0.2, 1)"},
        5000,
        {"mu": [10.2, 10.28, 10.29]},
        40,
        ("n < 1e-6", 50),
    ),
    Family(
        "Food chain before its collapse",
        "chaos",
        "ode",
        _CHAIN,
        {"R": "uniform(0.545, 0.555)", "C": 0.35, "P": 0.8},
        20_000,
        {"K": [0.9999, 1]},
        20,
        ("P < 0.1", 2500),
    ),
    Family(
        "Lorenz's equations before they rest",
        "chaos",
        "ode",
        _LORENZ,
        {"x": "uniform(1, 2)", "y": 1, "z": 20},
        3000,
        {"rho": [22.5, 23]},
        10,
        ("(abs(y) - sqrt(8 / 3 * (rho - 1)))^2 + (z - rho + 1)^2 < 0.01", 250),
    ),
    Family(
        "Lasting chaos, in bands too",
        "chaos",
        "map",
        _LOGISTIC,
        _ANYWHERE,
        5000,
        {"r": [3.572, 3.58, 3.6, 3.7, 3.8282, 3.853, 3.9]},
        5,
    ),
]
PLAIN = [
    Family("Pasture short of its fold", "none", "ode", _PASTURE, {"x": 10}, 2000, {"c": _beyond(_FOLD, -1e-7, -0.5)}),
    Family(
        "Damped and lasting cycles",
        "none",
        "ode",
        _PREDATION,
        {"h": 1, "p": 1},
        3000,
        {"phi": [1.5, 1.7, 1.8, 1.85, 1.87, 2, 2.5, 3, 4, 6]},
    ),
    Family(
        "Rest and cycles of a map",
        "none",
        "map",
        _LOGISTIC,
        _ANYWHERE,
        3000,
        {"r": [0.5, 0.99, 1.5, 2.5, 2.99, 3.01, 3.3, 3.5]},
        5,
    ),
    Family(
        "A quasi-periodic orbit",
        "none",
        "map",
        {"n": "n * exp(r * (1 - lag(n, 1)))"},
        {"n": "uniform(0.4, 0.7)"},
        5000,
        {"r": [0.5, 0.98, 1.02, 1.05, 1.1, 1.2]},
        3,
    ),
    Family(
        "Relaxation oscillations",
        "none",
        "ode",
        {"x": "x - x^3 / 3 - y", "y": "e * x"},
        {"x": 2, "y": 0},
        5000,
        {"e": _beyond(0, 0.002, 0.2)},
    ),
    Family(
        "A ghost that recurs on a cycle",
        "none",
        "ode",
        {"x": "x * (1 - x^2 - y^2) - y * (w - y)", "y": "y * (1 - x^2 - y^2) + x * (w - y)"},
        {"x": 1, "y": 0},
        5000,
        {"w": _beyond(1, 1e-4, 0.1)},
    ),
]
# Long transients of other kinds, which no label but this one fits.
OTHERS = [
    Family(
        "A slow driver, as a variable",
        "unexplained",
        "ode",
        _PASTURE | {"c": "v"},
        {"x": 10, "c": 1},
        3000,
        {"v": _beyond(0, 6e-4, 1e-2)},
    ),
    Family(
        "The ghost of a cycle",
        "unexplained",
        "ode",
        _turning("-e - (R2 - 1)^2"),
        {"x": 1.2, "y": 0},
        5000,
        {"e": _beyond(0, 1e-6, 1e-4)},
    ),
    Family(
        "A rare invader of a cycle",
        "unexplained",
        "map",
        {"x": "x * exp(2.3 * (1 - x) - 0.5 * y)", "y": "y * exp(0.2 * (1.5 - y - x))"},
        {"x": 0.5, "y": "rare"},
        5000,
        _RARE,
    ),
    Family(
        "An absent invader of a cycle",
        "unexplained",
        "ode",
        _turning("1 - R2") | {"z": "z * (a - z)"},
        {"x": 1, "y": 0, "z": 0},
        3000,
        {"a": _beyond(0, 0.01, 1)},
    ),
]
_BLOWFLIES = {"n": "P * lag(n, tau) * exp(-lag(n, tau)) - 0.2 * n"}
# Flows that have no tangent vectors.
UNSTRETCHED = [
    Family(
        "Pasture that regrows after a lag",
        "ghost",
        "ode",
        {"x": "lag(x, tau) - x^2 / 10 - c * x^2 / (1 + x^2)"},
        {"x": 10},
        5000,
        {"c": _beyond(_FOLD, 1e-4, 0.02), "tau": [0.5, 4]},
    ),
    Family(
        "Pasture with a refuge, by a condition",
        "ghost",
        "ode",
        {"x": "x * (1 - x / 10) - if(x > 0.1, c, 0) * x^2 / (1 + x^2)"},
        {"x": 10},
        5000,
        {"c": _beyond(_FOLD, 1e-5, 0.02)},
    ),
    Family(
        "Pasture with fast grazers, stiff",
        "ghost",
        "ode",
        {"x": "x * (1 - x / 10) - c * g", "g": "1e5 * (x^2 / (1 + x^2) - g)"},
        {"x": 10, "g": 1},
        2000,
        {"c": [_FOLD + 1e-4, _FOLD + 1e-2]},
        others={"solver": "stiff"},
    ),
    Family(
        "Rare blowflies", "crawl-by", "ode", _BLOWFLIES, {"n": "rare"}, 8000, _RARE | {"P": [0.5, 2], "tau": [2, 10]}
    ),
    Family(
        "Hutchinson's equation off its rest",
        "crawl-by",
        "ode",
        {"n": "r * n * (1 - lag(n, tau))"},
        {"n": "1 + gap"},
        2000,
        {"gap": [1e-11, 1e-8, 1e-6], "r": [0.165, 0.18, 0.2], "tau": [10]},
    ),
    Family(
        "Hutchinson's damped and lasting cycles",
        "none",
        "ode",
        {"n": "r * n * (1 - lag(n, tau))"},
        {"n": 0.5},
        2000,
        {"r": [0.03, 0.1, 0.14, 0.17, 0.2, 0.25], "tau": [10]},
    ),
    Family(
        "Mackey and Glass's chaos",
        "chaos",
        "ode",
        {"x": "0.2 * lag(x, tau) / (1 + lag(x, tau)^10) - 0.1 * x"},
        {"x": "uniform(0.3, 0.8)"},
        10_000,
        {"tau": [17, 23, 30]},
        2,
        in_reach=False,
    ),
]
FAMILIES = [*GHOSTS, *CRAWLS, *CHAOS, *PLAIN, *OTHERS, *UNSTRETCHED]
