"""The gamma distribution of a time, by its shape and by `excess`, the logarithm of the time over its mean."""

from typing import Any

import numpy as np
from scipy.special import gammaincc, gammaln

_LARGEST = 200  # of an excess, whose exponential is then still far from overflow


def deviance(shape: Any, excess: Any) -> Any:
    """Twice what `log_density` lacks of its peak."""
    return 2 * shape * (np.expm1(np.minimum(excess, _LARGEST)) - excess)


def log_density(shape: Any, excess: Any) -> Any:
    """That of the time's logarithm."""
    # Stirling's series, where the exact terms would cancel.
    stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
    peak = np.where(shape > 1e3, stirling, shape * np.log(shape) - shape - gammaln(shape))
    return peak - deviance(shape, excess) / 2


def outlasting(shape: Any, excess: Any) -> tuple[Any, Any]:
    """The logarithm of the chance to last longer, and its slope in the logarithm of the mean."""
    scaled = shape * np.exp(np.minimum(excess, _LARGEST))
    chance, density = gammaincc(shape, scaled), log_density(shape, excess)
    with np.errstate(all="ignore"):
        # Where the chance underflows, the first terms of its continued fraction are close enough.
        far, slope = chance < 1e-250, scaled - shape + scaled / (scaled - shape)
        logarithm = np.where(far, density - np.log(slope), np.log(chance))
        return logarithm, np.where(far, slope, np.exp(density - logarithm))
