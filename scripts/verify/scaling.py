"""Scaling laws: three models whose exponent and critical value are known, and how often the intervals cover."""

from collections.abc import Callable
from typing import Any

import numpy as np

import metasweep
from metasweep.analysis.mean_times import mean_times
from metasweep.analysis.scaling_laws import fit_law, laws_for
from scripts.verify.checks import Checks

SAMPLES = 200
LEAST_COVERED = 0.9  # a true 95 % falls below this in about 1 of 1,000 sets of samples

# The example, what is changed in it, and its critical value. Every exponent is 1/2.
MODELS: list[tuple[str, dict[str, Any], float]] = [
    ("boundary-crisis", {}, 4),
    ("allee-chaos", {"m": [10.2, 10.25, 10.28, 10.287, 10.29, 10.291]}, 10.291483),
    ("ghost", {}, 2.60436517),
]

X = np.geomspace(1e-4, 1e-1, 7)  # x_c is 0, and the means go from 1,000 to 32
Draw = Callable[[np.random.Generator, Any], Any]


def _exponential(random: np.random.Generator, means: Any) -> Any:
    return random.exponential(means)


def _shifted(random: np.random.Generator, means: Any) -> Any:
    return 25 + random.exponential(means - 25)


def _narrow(random: np.random.Generator, means: Any) -> Any:
    return random.gamma(25, means / 25)


def _lognormal(random: np.random.Generator, means: Any) -> Any:
    return means * random.lognormal(-(0.6**2) / 2, 0.6, means.shape)


def _landscapes(random: np.random.Generator, means: Any) -> Any:
    """A replicate has its own level and its own exponent, and the mean over replicates still follows the law."""
    levels, slopes = random.normal(size=(2, means.shape[1]))
    tilt = 0.15 * np.log(means / 180)
    return _narrow(random, means) * np.exp(0.3 * levels + tilt * slopes - (0.3**2 + tilt**2) / 2)


def _offset(size: float, draw: Draw) -> Draw:
    """The law then holds only in the limit."""
    return lambda random, means: draw(random, means + size)


# How times are drawn, the runs at each x, and the time at which they are censored.
CASES: dict[str, tuple[Draw, int, float]] = {
    "exponential, 100 runs": (_exponential, 100, np.inf),
    "exponential, 10 runs": (_exponential, 10, np.inf),
    "exponential, 3 runs, censored at 500": (_exponential, 3, 500),
    "exponential, censored at 60": (_exponential, 100, 60),
    "delayed": (_shifted, 100, np.inf),
    "narrow": (_narrow, 30, np.inf),
    "narrow, censored at 300": (_narrow, 30, 300),
    "lognormal, censored at 300": (_lognormal, 100, 300),
    "20 shared landscapes": (_landscapes, 20, np.inf),
    "5 shared landscapes": (_landscapes, 5, np.inf),
}
# Known to fall short, as the manual says, so these are measured and not held.
SHORT: dict[str, tuple[Draw, int, float]] = {
    "delayed, censored at 100": (_shifted, 100, 100),
    "a constant of 20 added, 1,000 runs": (_offset(20, _exponential), 1000, np.inf),
    "a constant of 10 added, 100 runs": (_offset(10, _exponential), 100, np.inf),
}


def coverage(draw: Draw, runs: int, horizon: float, samples: int = SAMPLES) -> Any:
    """The shares of samples that cover the exponent and x_c, and the exponent when x_c is given."""
    random, covered = np.random.default_rng(1), []
    x = np.repeat(X, runs)
    units = np.tile(np.arange(runs), len(X)) if draw is _landscapes else np.arange(len(x))
    for _ in range(samples):
        times = draw(random, 10 / np.sqrt(x).reshape(len(X), runs)).ravel()
        points = mean_times(x, np.minimum(times, horizon), times > horizon, units, False)[0]
        free, given = (fit_law(points, laws_for(points, critical)[0]) for critical in (None, 0.0))
        truths = (free.exponent, 0.5), (free.critical, 0), (given.exponent, 0.5)
        covered.append([low <= truth <= high for (low, high), truth in truths])
    return np.mean(covered, axis=0)


def _words(shares: Any) -> str:
    return "exponent {:.1%}, critical {:.1%}, exponent with x_c given {:.1%}".format(*shares)


def _estimate(row: dict[str, Any], name: str) -> str:
    return "{:.8g} [{:.8g}, {:.8g}]".format(*(row[name + end] for end in ("", "_low", "_high")))


def verify(checks: Checks) -> None:
    for name, changes, critical in MODELS:
        best = metasweep.scaling(checks.sweep(name, "-scaling", **changes)).to_pylist()[0]
        checks.holds(f"{name}, best law", best["law"] == "critical", best["law"])
        # The exponent is 1/2 only in the limit, so an interval from a finite range need not hold it.
        checks.holds(f"{name}, exponent near 1/2", abs(best["exponent"] - 0.5) < 0.05, _estimate(best, "exponent"))
        covered = best["critical_low"] <= critical <= best["critical_high"]
        checks.holds(f"{name}, critical value {critical}", covered, _estimate(best, "critical"))
    for name, case in CASES.items():
        shares = coverage(*case)
        checks.holds(f"coverage, {name}", shares.min() >= LEAST_COVERED, _words(shares))
    for name, case in SHORT.items():
        print(f"        coverage, {name}: {_words(coverage(*case))}")
