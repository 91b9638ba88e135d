"""How often `detect` cries wolf on series without any change of regime, and how often it finds a real one."""

import math
from collections.abc import Callable

import numpy as np

from metasweep.analysis.detection import default_half_window, p_value
from metasweep.measures.variance_ratio import VarianceRatio
from scripts.verify import shifts
from scripts.verify.checks import STANDARD_ERRORS, Checks
from scripts.verify.stationary import KINDS, Random, Shape, ar

SERIES = 1000
# The fewest that can give p = 0.01. The level does not depend on their number, but the power does.
SURROGATES = 99

SKEWED = "log-SD 1, φ = 0.9"
HARD = SKEWED, "negative binomial", "quasi-cycle"
FAILING = "30 % zeros", "poor surveys"

# Length, half-window (0 for the default), `after`, the number of series, and their kinds.
DESIGNS = (
    (20, 0, 0, SERIES, (*HARD, "chaotic Ricker")),
    (30, 0, 0, SERIES, tuple(KINDS)),
    (60, 0, 0, SERIES, ("quasi-cycle", "chaotic Ricker")),
    (100, 0, 0, SERIES, tuple(KINDS)),
    (100, 5, 0, SERIES, (*HARD, *FAILING)),
    (100, 45, 0, SERIES, (*HARD, *FAILING)),
    (100, 0, 50, SERIES, (SKEWED,)),
    (200, 0, 0, SERIES, FAILING),
    (500, 0, 0, SERIES, tuple(KINDS)[:3]),
    (1000, 0, 0, SERIES // 2, (SKEWED, "Poisson", "negative binomial", *FAILING)),
)

# Each takes the factor, which is 1 in the first half and 4 in the second, and has the least power that it must reach.
CHANGES: dict[str, tuple[Callable[[Random, Shape, np.ndarray], np.ndarray], float]] = {
    "SD": (lambda r, s, factor: factor * ar(r, s, 0), 0.87),
    "SD at φ = 0.7": (lambda r, s, factor: factor * ar(r, s, 0.7), 0.5),
    "log-SD at φ = 0.5": (lambda r, s, factor: np.exp(0.25 * factor * ar(r, s, 0.5)), 0.35),
    "log-SD at φ = 0.5, on logs": (lambda r, s, factor: 0.25 * factor * ar(r, s, 0.5), 0.5),
    "SD of gamma values with a steady mean": (lambda r, s, factor: r.gamma(16 / factor**2, factor**2, s), 0.5),
}


def _p_values(measure: VarianceRatio, series: np.ndarray, count: int, random: Random) -> np.ndarray:
    return np.array([p_value(measure, own, count, random) for own in series])


def _allowed(kind: str, length: int, half: int) -> tuple[float, float]:
    """The rates of p ≤ 0.05 and p ≤ 0.01: those levels, except where the docs admit more, which must not grow."""
    if kind == "chaotic Ricker" and length < 60:
        return 0.15, 0.06
    short = kind == "quasi-cycle" and length < 100
    counts = kind in ("Poisson", "negative binomial") and half > 20
    return (0.1, 0.02) if short or counts or kind == "heavy-tailed shocks" else (0.05, 0.01)


def _within(p: np.ndarray, level: float, rate: float) -> bool:
    return bool(np.mean(p <= level) <= rate + STANDARD_ERRORS * math.sqrt(rate * (1 - rate) / len(p)))


def verify(checks: Checks) -> None:
    shifts.verify(checks)
    random = np.random.default_rng(1)
    for length, half, after, count, kinds in DESIGNS:
        measure = VarianceRatio(half_window=half or default_half_window(length), after=after)
        for kind in kinds:
            series = np.ascontiguousarray(KINDS[kind](random, (count, length)), dtype=float)
            p = _p_values(measure, series, SURROGATES, random)
            name = f"{length} values, half-window {measure.half_window}{f', after {after}' * bool(after)}, {kind}"
            found = f"{np.mean(p <= 0.05):.1%} have p ≤ 0.05 and {np.mean(p <= 0.01):.1%} p ≤ 0.01"
            found += f"; {measure.of(series)[''].mean():.1%} pass the threshold"
            loose, strict = _allowed(kind, length, measure.half_window)
            name += f" (known to be high, held to {loose:.0%})" * (loose > 0.05)
            checks.holds(f"false alarms, {name}", _within(p, 0.05, loose) and _within(p, 0.01, strict), found)
    for change, (make, least) in CHANGES.items():
        series = make(random, (SERIES, 100), np.repeat([1, 4], 50))
        power = np.mean(_p_values(VarianceRatio(half_window=20), series, 199, random) <= 0.05)
        checks.holds(f"found halfway through 100 values, a fourfold {change}", power > least, f"in {power:.1%}")
