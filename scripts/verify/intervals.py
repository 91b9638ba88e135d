"""How often each kind of 95 % interval covers the truth, and how often each p falls to 0.05 without cause.

A line passes if the level is held within sampling error, or if the failures that come without a warning are that rare.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import ndtri

import metasweep
from metasweep.measures.meaning import Meaning
from scripts.verify import false_alarms
from scripts.verify.checks import STANDARD_ERRORS, Checks
from scripts.verify.simulated import grid, messages, rows

SAMPLES = 2000
# A miss is analysed again alone, to see whether it draws a warning. So many are enough to tell.
_RETRIED = 60
WAIT = Meaning(low=0, waiting=True)


def _covers(
    checks: Checks, title: str, table: pa.Table, analyse: Callable[..., pa.Table], name: str, truth: Any
) -> None:
    """Each value of the column `sample` is a study of its own."""
    result = analyse(table, "sample", "y")
    low, high = (result[name + end].to_numpy() for end in ("_low", "_high"))
    shown = ~np.isnan(low)
    missed = np.flatnonzero(shown & ~((low <= truth) & (truth <= high)))
    rate, limit = len(missed) / shown.sum(), 0.05 + STANDARD_ERRORS * math.sqrt(0.05 * 0.95 / shown.sum())
    found = f"covers {1 - rate:.1%}"
    if rate > 0.06:
        size, silent = len(table) // len(result), []
        for sample in missed[:_RETRIED]:
            with messages() as said:
                analyse(table.slice(sample * size, size), "sample", "y")
            silent.append(not any("may cover less" in text or "constant rate" in text for text in said))
        rate *= float(np.mean(silent))
        found += f"; {rate:.1%} miss without a word"
    checks.holds(title, rate <= limit, found)


def _shares(checks: Checks, random: np.random.Generator) -> None:
    for size, truth in (10, 0.5), (10, 0.017), (20, 0.1), (200, 0.02), (200, 0.3):
        table = rows(grid(sample=SAMPLES, replicate=size) | {"y": random.random((SAMPLES, size)) < truth})
        _covers(checks, f"share of {truth} in {size} runs", table, metasweep.summarize, "y", truth)
    for size, truth in (5, 0.5), (20, 0.5), (20, 0.1), (60, 0.1):
        latent = 0.8 * random.normal(size=(SAMPLES, size, 1)) + 0.6 * random.normal(size=(SAMPLES, size, 10))
        table = rows(grid(sample=SAMPLES, replicate=size, point=10) | {"y": latent < ndtri(truth)}, shared=True)
        _covers(checks, f"share of {truth} in {size} landscapes of 10 runs", table, metasweep.summarize, "y", truth)


def _attractor_shares(checks: Checks, random: np.random.Generator) -> None:
    """Two attractors, with totals of 1 and 2."""
    for size, truth in (20, 0.3), (100, 0.1):
        count = SAMPLES // 4 * size
        states = pa.array((1.0 + (random.random((count, 1)) < truth)).tolist())
        columns = {"run_id": np.arange(count).astype(str), "status": ["ok"] * count, "y": [True] * count}
        table = pa.table(grid(sample=SAMPLES // 4, replicate=size) | columns | {"y_state": states})
        each = metasweep.attractors(table, "sample", "y", show="each").to_pylist()
        covered = [row["share_low"] <= truth <= row["share_high"] for row in each if row["total"] == 2]
        rate, limit = sum(covered) / (SAMPLES // 4), 0.95 - STANDARD_ERRORS * math.sqrt(0.05 * 0.95 * 4 / SAMPLES)
        checks.holds(f"attractor's share of {truth} in {size} starts", rate >= limit, f"covers {rate:.1%}")


def _means(checks: Checks, random: np.random.Generator) -> None:
    laws: dict[str, tuple[Any, float]] = {
        "normal": (partial(random.normal, 10, 1), 10),
        "exponential": (partial(random.exponential, 1), 1),
        "lognormal": (partial(random.lognormal, 0, 1), math.exp(0.5)),
    }
    for law, (draw, truth) in laws.items():
        for size in 5, 20, 100:
            columns = grid(sample=SAMPLES, replicate=size) | {"y": draw((SAMPLES, size))}
            for kind, meaning in ("values", Meaning(low=0)), ("waiting times", WAIT):
                _covers(checks, f"mean of {size} {law} {kind}", rows(columns, meaning), metasweep.summarize, "y", truth)
    for size in 5, 20:
        columns = grid(sample=SAMPLES, replicate=size, point=10)
        values = random.normal(size=(SAMPLES, size, 1)) + random.normal(0, 0.3, (SAMPLES, size, 10))
        gaps = np.where(random.random(values.shape) < random.random((SAMPLES, size, 1)), np.nan, values)
        times = random.exponential(size=(SAMPLES, size, 1)) * random.exponential(size=values.shape)
        for kind, own, meaning, truth in (
            ("values", values, Meaning(), 0),
            ("values with gaps", gaps, Meaning(), 0),
            ("waiting times", times, WAIT, 1),
        ):
            table = rows(columns | {"y": own}, meaning, shared=True)
            _covers(checks, f"mean of {size} landscapes of 10 {kind}", table, metasweep.summarize, "y", truth)


def _lifetimes(checks: Checks, random: np.random.Generator) -> None:
    samples, summary = SAMPLES // 2, partial(metasweep.survival, summary=True)

    def censored(columns: dict[str, Any], times: Any, end: float, shared: bool = False) -> pa.Table:
        return rows(columns | {"y": np.minimum(times, end), "y_censored": times > end}, shared=shared)

    for size in 5, 20, 100:
        columns = grid(sample=samples, replicate=size)
        table = censored(columns, random.exponential(size=(samples, size)), 3)
        for truth in 0.95, 0.5, 0.1:
            curve = partial(metasweep.survival, at=[-math.log(truth)])
            _covers(checks, f"Kaplan-Meier's {truth} in {size} runs", table, curve, "survival", truth)
        table = censored(columns, random.exponential(size=(samples, size)), 1)
        _covers(checks, f"escape rate of {size} runs, 37 % censored", table, summary, "escape_rate", 1)
        table = censored(columns, random.exponential(size=(samples, size)), 100)
        _covers(checks, f"mean lifetime of {size} exponential runs", table, summary, "mean_lifetime", 1)
        table = censored(columns, random.weibull(0.5, (samples, size)), 1e6)
        _covers(checks, f"mean lifetime of {size} runs with a falling rate", table, summary, "mean_lifetime", 2)
    for size in 5, 20, 60:
        # Each run is exponential, and half of a landscape's runs end together.
        times = random.exponential(size=(samples, size, 10))
        times[:, :, :5] = times[:, :, :1]
        table = censored(grid(sample=samples, replicate=size, point=10), times, 2, shared=True)
        curve = partial(metasweep.survival, at=[math.log(2)])
        _covers(checks, f"Kaplan-Meier's 0.5 in {size} landscapes of 10 runs", table, curve, "survival", 0.5)
        _covers(checks, f"escape rate of {size} landscapes of 10 runs", table, summary, "escape_rate", 1)


def verify(checks: Checks) -> None:
    for seed, part in enumerate([_shares, _attractor_shares, _means, _lifetimes, false_alarms.verify]):
        part(checks, np.random.default_rng(seed))
