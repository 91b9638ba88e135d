"""The formulas of the 95 % intervals. Each takes arrays, with one entry for each group."""

from typing import Any

import numpy as np

Z = 1.959963984540054


def t_quantile(units: Any) -> Any:
    from scipy.special import stdtrit

    sizes, of_group = np.unique(units, return_inverse=True)
    return stdtrit(np.maximum(sizes - 1, 1), 0.975)[of_group]


def wilson(yes: Any, count: Any) -> tuple[Any, Any, Any]:
    with np.errstate(all="ignore"):
        share = yes / count
        centre = (yes + Z * Z / 2) / (count + Z * Z)
        half = Z * np.sqrt(yes * (count - yes) / count + Z * Z / 4) / (count + Z * Z)
    return share, np.where(share == 0, 0, centre - half), np.where(share == 1, 1, centre + half)


def gamma(mean: Any, relative_variance: Any, units: Any) -> tuple[Any, Any]:
    """The likelihood interval for the mean μ of a gamma distribution whose shape is estimated.

    With r = mean / μ, it holds every μ whose deviance 2 (r − 1 − ln r) is within t² times the variance of ln mean.
    As that variance shrinks, this becomes Student's interval.
    """
    from scipy.special import lambertw

    with np.errstate(all="ignore"):
        level = -np.exp(-1 - t_quantile(units) ** 2 * relative_variance / 2)
        return mean / -lambertw(level, -1).real, mean / -lambertw(level, 0).real


def garwood(events: Any) -> tuple[Any, Any]:
    """The exact interval for the mean of a Poisson count."""
    from scipy.special import gammaincinv

    return np.where(events > 0, gammaincinv(events, 0.025), 0.0), gammaincinv(events + 1, 0.975)


def design_effect(ratio: Any, units: Any, most: Any) -> Any:
    """How many runs are worth one independent run (Kish 1965), between 1 and `most`.

    `ratio` is the variance that the units show over that of independent runs. It is raised for the few degrees of
    freedom behind it (Korn and Graubard 1998). Where the units show nothing, the worst is assumed.
    """
    with np.errstate(all="ignore"):
        effect = ratio * (t_quantile(units) / Z) ** 2
    return np.where(np.isfinite(effect) & (units > 1), np.clip(effect, 1, most), most)
