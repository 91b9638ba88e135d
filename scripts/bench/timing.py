"""Timing contenders in turn, so that a busy moment on the machine falls on all of them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from metasweep.api.sweeps import plan
from metasweep.spec.examples import FOLDER
from metasweep.store.request import Request

# Something to time, and how many units of work it does.
Contender = tuple[Callable[[], Any], float]

_SCRATCH = tempfile.TemporaryDirectory(prefix="metasweep-bench-")
SCRATCH = Path(_SCRATCH.name)
METASWEEP = [sys.executable, "-m", "metasweep"]


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def spread(values: Any) -> str:
    low, middle, high = (
        f"{value:.3g}" if value < 999.5 else f"{value:,.0f}" for value in np.quantile(values, [0, 0.5, 1])
    )
    return middle if np.size(values) == 1 else f"{middle} ({low} to {high})"


def race(title: str, contenders: dict[str, Contender], scale: float = 1e9, rounds: int = 5) -> dict[str, Any]:
    """Each contender's cost per unit in each round, after one round to compile and warm up."""
    costs = np.array(
        [[seconds(work) / units * scale for work, units in contenders.values()] for _ in range(rounds + 1)]
    )
    print(f"\n{title}")
    for name, own in zip(contenders, costs[1:].T, strict=True):
        print(f"  {name:<58} {spread(own)}", flush=True)
    return dict(zip(contenders, costs[1:].T, strict=True))


def best(options: Iterable[tuple[Any, Contender]]) -> tuple[Any, Contender]:
    """The fastest of several ways to set up one peer."""
    return min(options, key=lambda option: min(seconds(option[1][0]) for _ in range(3)) / option[1][1])


def verdict(name: str, values: Any, at_least: float | None = None, at_most: float | None = None) -> None:
    middle = np.median(values)
    target = ""
    if at_least is not None or at_most is not None:
        met = middle >= at_least if at_least is not None else middle <= at_most
        target = f"; target {f'≥ {at_least}' if at_least is not None else f'≤ {at_most}'}: {'met' if met else 'MISSED'}"
    print(f"  → {name}: {spread(values)}{target}", flush=True)


def against_fastest(costs: dict[str, Any], peers: Iterable[str], target: float) -> None:
    fastest = min(peers, key=lambda name: np.median(costs[name]))
    verdict(f"against the fastest peer, {fastest}", costs[fastest] / costs["metasweep"], at_least=target)


def shipped(name: str) -> Path:
    return FOLDER / f"{name}.yaml"


def end_to_end(spec: Any, jobs: int = 1, /, **overrides: Any) -> Callable[[], Any]:
    """Reading the spec, simulating, measuring, writing and summarizing."""
    return lambda: plan(spec, SCRATCH / "results", overrides, [], Request(overwrite=True)).execute(jobs=jobs)


def command(*words: Any, **environment: str) -> tuple[float, float]:
    """A process's seconds, and its peak memory in MB."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            list(map(str, words)), stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(errors.read().decode())
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
