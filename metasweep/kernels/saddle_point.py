"""Poisson probabilities without cancellation, however large the mean, for compiled code.

P(count) = exp(−surprise) / √(2π · width), after Loader (2000), "Fast and accurate computation of binomial
probabilities". Both terms of the surprise are small near the mean, where those of the usual formula are huge.
"""

import math
from decimal import Context, Decimal, localcontext

import numpy as np

from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.scalar import log, series

_TAU = Decimal("6.283185307179586476925286766559005768394")


def _stirling_error(count: int) -> float:
    """ln(count!) less Stirling's formula, in decimal arithmetic, which is the same on every machine."""
    with localcontext(Context(prec=40)):
        k = Decimal(count)
        return float(Decimal(math.factorial(count)).ln() - (k * k.ln() - k + (_TAU * k).ln() / 2))


_TABULATED = 16
_STIRLING_ERRORS = np.array([0.0, *map(_stirling_error, range(1, _TABULATED))])
_stirling_series = series((1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188))
# (artanh(v) − v) / v³ in v², enough for |v| ≤ 1/4.
_artanh_series = series(tuple(1 / (2 * k + 3) for k in range(12)))


@subroutine
def surprise(count: float, mean: float, excess: float) -> float:
    """`excess` is count − mean, which the caller knows better than their difference would tell."""
    if count == 0.0:
        return mean
    if count < _TABULATED:
        error = _STIRLING_ERRORS[int(count)]
    else:
        inverse = 1.0 / count
        error = inverse * _stirling_series(inverse * inverse)
    # ln(count / mean) is 2 artanh(v). The halves keep the sum finite.
    v = 0.5 * excess / (0.5 * count + 0.5 * mean)
    if abs(v) < 0.25:
        return error + v * (excess + 2.0 * v * v * count * _artanh_series(v * v))
    return error + (count * log(count / mean) - excess)


@helper
def width(count: float) -> float:
    return count if count > 0.0 else 1 / math.tau
