"""Sobol indices: Ishigami's function from its spec, and how often the intervals cover when runs are random."""

from typing import Any

import numpy as np

import metasweep
from metasweep.analysis.sobol_indices import complete, sobol_indices
from metasweep.kernels.streams import mix
from metasweep.spec.saltelli import Saltelli
from scripts.verify.checks import Checks

SAMPLES = 200
LEAST_COVERED = 0.9  # a true 95 % falls below this in about 1 of 1,000 sets of samples

# In closed form: the variances of x1 alone, of x2 alone, and of x1 with x3.
_ONE, _TWO, _BOTH = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
VARIANCE = _ONE + _TWO + _BOTH
EXACT = np.array([[_ONE, _TWO, 0], [_ONE + _BOTH, _TWO, _BOTH]]) / VARIANCE

# Base points, replicates, the variance of chance over that of the function, the share of runs that fail, and whether
# each replicate has its own strength of x2, as a landscape would.
CASES = {
    "64 base points": (64, 1, 0.0, 0.0, False),
    "1,024 base points": (1024, 1, 0.0, 0.0, False),
    "half is chance, 2 replicates": (512, 2, 1.0, 0.0, False),
    "nine tenths are chance, 10 replicates": (512, 10, 9.0, 0.0, False),
    "a tenth of runs fail": (512, 1, 0.0, 0.1, False),
    "half is chance and a tenth fail, 4 replicates": (512, 4, 1.0, 0.1, False),
    "10 shared landscapes": (512, 10, 0.0, 0.0, True),
}


def coverage(count: int, replicates: int, chance: float, failing: float, shared: bool) -> tuple[Any, float]:
    """The share of samples that cover each index, and the mean share put down to chance."""
    design = Saltelli.model_validate({"count": count, "parameters": {name: [-np.pi, np.pi] for name in "abc"}})
    random, covered, chances = np.random.default_rng(1), [], []
    for seed in range(SAMPLES):
        a, b, c = (own[..., None] for own in design.columns(mix(seed), set()).values())
        strength = random.normal(7, 2 * shared, replicates)
        runs = np.sin(a) + strength * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
        runs += random.normal(0, np.sqrt(chance * VARIANCE), runs.shape)
        runs[random.random(runs.shape) < failing] = np.nan
        found = sobol_indices(runs[:, complete(runs)], shared)
        _, low, high = np.swapaxes([found.first, found.total], 0, 1)
        covered.append((low <= EXACT) & (high >= EXACT))
        chances.append(found.chance)
    return np.mean(covered, axis=0), float(np.mean(chances))


def verify(checks: Checks) -> None:
    for count, allowed in (1024, 0.04), (8192, 0.005):
        worst = 0.0
        for seed in range(5):
            changes: dict[str, Any] = {"seed": seed, "saltelli.count": count}
            table = metasweep.sensitivity(checks.sweep("ishigami", **changes))
            worst = max(worst, np.abs([table["first"].to_pylist(), table["total"].to_pylist()] - EXACT).max())
        checks.holds(f"Ishigami, {count:,} base points, worst error in 5 seeds", worst < allowed, f"{worst:.4f}")
    for name, case in CASES.items():
        shares, chance = coverage(*case)
        checks.holds(f"coverage, {name}", shares.min() >= LEAST_COVERED, f"{shares.min():.1%} to {shares.max():.1%}")
        if case[2]:
            checks.near(f"chance, {name}", chance, case[2] / (1 + case[2]), rounding=0.01)
