"""Rows of every measure and model, to be compared between CPUs. As a program, it writes them to a JSON file."""

import json
import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

import metasweep

_START = {"uniform": [0.1, 2]}
_CHAIN = {"growth": "maynard-smith-slatkin", "lambda": 7, "a": 1, "kernel": "normal", "patches": 10}
_CYCLE = {"h": "h * (1 - 0.3 * h) - p * h / (1 + h)", "p": "phi * p * h / (1 + h) - p"}
# Each measure is named for its type, with _ for -.
_OF_ANY_RUN: dict[str, dict[str, Any]] = {
    "variance-ratio": {"half_window": 20, "threshold": 3, "after": 10},
    "mean-shift": {},
    "lyapunov": {"exponents": 2, "burn_in": 33},
    "chaos-lifetime": {"window": 17, "hold": 40},
    "period": {},
    "attractor": {},
    "spectrum": {"burn_in": 11, "segment": 32},
    "samples": {"last": 20},
    "statistics": {},
    "reactivity": {},
    "mechanism": {},
}


def _measures(own: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {kind.replace("-", "_"): {"type": kind, **settings} for kind, settings in (_OF_ANY_RUN | own).items()}


SPECS: dict[str, dict[str, Any]] = {
    "lattice": {
        "parameters": _CHAIN | {"generations": 400, "initial": _START, "competition": 0.01},
        "sweep": {"b": [1.5, 2.6, 4.8, 12], "sobol": {"count": 4, "parameters": {"sigma": [0.2, 1]}}},
        "measures": _measures({"passage": {"when": "min(n) < 1"}, "synchrony": {}, "stability": {}}),
    },
    "ode": {
        "parameters": {"equations": _CYCLE, "initial": {"h": 1, "p": "rare"}, "duration": 400},
        "sweep": {"phi": [1.5, 3], "rare": [1e-30, 1]},
        "measures": _measures({"passage": {"when": "p > 1.1"}}),
    },
    "lotka-volterra": {
        "parameters": {"r": 1, "patches": 2, "initial": _START, "duration": 200},
        "sweep": {"competition": [0.5, 1.5]},
        "measures": {"samples": {"type": "samples", "last": 200}},
    },
    "levins": {"parameters": {"extinction": 1}, "sweep": {"colonization": [0.7, 1.7]}},
    "patch-network": {
        "parameters": {"landscape": "patches.csv", "alpha": 1, "colonization": 1},
        "sweep": {"extinction": [0.1, 0.5]},
    },
}


def _without_values(found: dict[str, list[dict[str, Any]]]) -> list[str]:
    filled = {name for rows in found.values() for row in rows for name, value in row.items() if value is not None}
    measures = {name for spec in SPECS.values() for name in spec.get("measures", {})}
    return sorted(name for name in measures if not any(own.startswith(name) for own in filled))


def compute() -> dict[str, list[dict[str, Any]]]:
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        sites = "".join(f"{i % 4 / 2},{i * 7 % 11 / 4},{(1 + i % 5) / 5}\n" for i in range(12))
        Path(scratch, "patches.csv").write_text(f"x,y,area\n{sites}", encoding="utf-8")
        for model, spec in SPECS.items():
            (path := Path(scratch, f"{model}.yaml")).write_text(json.dumps({"model": model} | spec), encoding="utf-8")
            found[model] = metasweep.run(path, Path(scratch, model), jobs=1).sort_by("run_id").to_pylist()
            print(f"{model}: {len(found[model])} rows", flush=True)
    if idle := _without_values(found):
        raise SystemExit(f"no row has a value of {', '.join(idle)}, so comparing them would show nothing")
    return found


if __name__ == "__main__":
    logging.getLogger("metasweep").setLevel(logging.ERROR)  # its notes are about the summaries
    Path(sys.argv[1]).write_text(json.dumps(compute()), encoding="utf-8")
