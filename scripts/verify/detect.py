"""How often `detect` cries wolf on series without any change of regime, and how often it finds a real one."""

import math
from itertools import product

import numpy as np
from scipy.signal import lfilter

from metasweep.analysis.detection import default_half_window, p_value
from metasweep.measures.variance_ratio import VarianceRatio
from scripts.verify.checks import STANDARD_ERRORS, Checks

SERIES = 1000


def _alarms(series: np.ndarray, random: np.random.Generator) -> tuple[float, float]:
    """The shares with p ≤ 0.05, and with a ratio above the default threshold."""
    measure = VarianceRatio(half_window=default_half_window(series.shape[1]))
    significant = np.mean([p_value(measure, own, 199, random) <= 0.05 for own in series])
    return float(significant), float(measure.of(series)[""].mean())


def verify(checks: Checks) -> None:
    random = np.random.default_rng(0)
    limit = 0.05 + STANDARD_ERRORS * math.sqrt(0.05 * 0.95 / SERIES)
    for length, phi in product((30, 100, 500), (0, 0.5, 0.9)):
        series = lfilter([1], [1, -phi], random.normal(size=(SERIES, 200 + length)))[:, 200:]
        significant, flagged = _alarms(series, random)
        found = f"{significant:.1%} have p ≤ 0.05; {flagged:.1%} pass the threshold"
        checks.holds(f"false alarms, AR(1) of {length} with φ = {phi}", significant <= limit, found)
    significant, flagged = _alarms(
        np.exp(lfilter([0.8], [1, -0.5], random.normal(size=(SERIES, 300)))[:, 200:]), random
    )
    checks.holds("false alarms, 100 lognormal values", significant <= limit, f"{significant:.1%}; {flagged:.1%} pass")
    significant, _ = _alarms(random.normal(size=(SERIES, 100)) * np.repeat([1, 4], 50), random)
    checks.holds("a fourfold SD halfway through 100 values is found", significant > 0.5, f"in {significant:.1%}")
