"""Single random draws for compiled code, with the same bits on every CPU.

A stream is a 64-bit word that serves one draw, which takes as many values from it as it needs: those of SplitMix64
with that seed. The methods are exact, up to rounding and the 52 bits of a uniform, so only an event rarer than
about 1e-15 may have the wrong chance. Counts beyond 2**53 are rounded. An invalid argument gives NaN.

Every loop is a rejection loop that accepts most of its trials, for all valid arguments.
"""

import math
import sys

import numpy as np

from metasweep.kernels import streams
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.saddle_point import surprise, width
from metasweep.kernels.scalar import exp, floor, fma, log, log1p, series, sine

Stream = np.uint64

# numba would turn a mixture of signed and unsigned words into floats.
_GOLDEN = np.uint64(streams.GOLDEN)
_ROUNDS = tuple((np.uint64(shift), np.uint64(multiplier)) for shift, multiplier in streams.ROUNDS)
_LAST_SHIFT = np.uint64(streams.LAST_SHIFT)

_LARGEST = sys.float_info.max
_SEARCHED = 10.0  # smaller means are drawn by inversion, since Hörmann's hats do not cover them
_NEGLIGIBLE = 2.0**-70  # a search ends at a chance this small, which only rounding lets it reach
_NEAR = 1 / 16
# (ln(1 + t) − t + t²/2 − t³/3) / t⁴, enough for |t| ≤ _NEAR.
_log_remainder = series(tuple((-1) ** (k + 1) / (k + 4) for k in range(13)))


@helper
def _mix(word: np.uint64) -> np.uint64:
    word = word + _GOLDEN
    word = (word ^ (word >> _ROUNDS[0][0])) * _ROUNDS[0][1]
    word = (word ^ (word >> _ROUNDS[1][0])) * _ROUNDS[1][1]
    return word ^ (word >> _LAST_SHIFT)


@helper
def _skip(stream: Stream, values: np.uint64) -> Stream:
    return np.uint64(stream) + values * _GOLDEN


@helper
def substream(key: np.uint64, counter: int) -> Stream:
    """An independent stream for each key and counter. A stream may serve as a key."""
    return _mix(np.uint64(key) + _mix(np.uint64(counter)))


@helper
def uniform(stream: Stream) -> float:
    """On (0, 1), and symmetric about 1/2. It takes one value."""
    return (float(np.int64(_mix(np.uint64(stream)) >> np.uint64(12))) + 0.5) * 2.0**-52


@helper
def _second_uniform(stream: Stream) -> float:
    return uniform(_skip(stream, np.uint64(1)))


@subroutine
def normal(stream: Stream) -> float:
    """Box and Muller (1958), with half a turn of the sine, which is distributed as a whole one. It takes two values."""
    return math.sqrt(-2.0 * log(uniform(stream))) * sine((_second_uniform(stream) - 0.5) * math.pi)


@helper
def _gamma_from_one(stream: Stream, shape: float) -> float:
    """Marsaglia and Tsang (2000), "A simple method for generating gamma variables": d · (1 + t)³, with t normal."""
    d = shape - 1 / 3
    c = 1.0 / (3.0 * math.sqrt(d))
    while True:
        u = uniform(stream)
        x = normal(_skip(stream, np.uint64(1)))
        stream = _skip(stream, np.uint64(3))
        t = c * x
        if t <= -1.0:
            continue
        near = abs(t) < _NEAR
        if u >= 1.0 - 0.0331 * (x * x) * (x * x):
            # Their x²/2 + d · (1 − v + ln v) is 3d times this, with the terms that cancel taken out.
            remainder = (t * t) * (t * t) * _log_remainder(t) if near else log(1.0 + t) - t * (1.0 - t * (0.5 - t / 3))
            if log(u) >= 3.0 * remainder * d:
                continue
        # 1 + t would lose the digits of a small t.
        return fma(d, t * (3.0 + t * (3.0 + t)), d) if near else d * (1.0 + t) * (1.0 + t) * (1.0 + t)


@subroutine
def gamma(stream: Stream, shape: float) -> float:
    """With scale 1."""
    if not 0.0 < shape < math.inf:
        return 0.0 if shape == 0.0 else math.nan
    value = _gamma_from_one(_skip(stream, np.uint64(1)), shape + 1.0 if shape < 1.0 else shape)
    # Stuart (1962): Gamma(a) is Gamma(a + 1) · U^(1/a).
    return value * exp(log(uniform(stream)) / shape) if shape < 1.0 else value


@helper
def _search(stream: Stream, none: float, first_ratio: float, decline: float) -> float:
    """Inversion from 0 up, where P(0) = none and P(k + 1) / P(k) = (first_ratio − k · decline) / (k + 1)."""
    while True:
        u, chance, count = uniform(stream), none, 0.0
        while chance > _NEGLIGIBLE:
            if u < chance:
                return count
            u -= chance
            chance *= (first_ratio - count * decline) / (count + 1.0)
            count += 1.0
        stream = _skip(stream, np.uint64(1))


@helper
def _poisson_hat(mean: float) -> tuple[float, float, float, float]:
    """Hörmann's a, b, 1/α and v_r, with margins: as published, the hat and the squeeze miss by up to 0.6%."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    return -0.059 + 0.02483 * b, b, 1.01 * (1.1239 + 1.1328 / (b - 3.4)), 0.98 * (0.9277 - 3.6224 / (b - 2.0))


@helper
def _large_poisson(stream: Stream, mean: float) -> float:
    """PTRS of Hörmann (1993), "The transformed rejection method for generating Poisson random variables"."""
    a, b, scale, squeeze = _poisson_hat(mean)
    # Counts are reckoned from the mean's whole part, so that a large mean does not round them.
    whole = floor(mean)
    fraction = mean - whole
    while True:
        u, v = uniform(stream) - 0.5, _second_uniform(stream)
        stream = _skip(stream, np.uint64(2))
        edge = 0.5 - abs(u)
        offset = floor((2.0 * a / edge + b) * u + (fraction + 0.43))
        count = whole + offset
        if edge >= 0.07 and v <= squeeze:
            return count
        if count < 0.0:
            continue
        height = v * scale / (a / (edge * edge) + b)
        if log(height * math.sqrt(math.tau) * math.sqrt(width(count))) <= -surprise(count, mean, offset - fraction):
            return count


@subroutine
def poisson(stream: Stream, mean: float) -> float:
    if not 0.0 < mean < math.inf:
        return 0.0 if mean == 0.0 else math.nan
    if mean < _SEARCHED:
        return _search(stream, exp(-mean), mean, 0.0)
    return _large_poisson(stream, mean)


@helper
def _binomial_surprise(n: float, mean: float, count: float, excess: float) -> float:
    """A binomial chance is proportional to the product of Poisson chances for the successes and for the failures."""
    return surprise(count, mean, excess) + surprise(n - count, n - mean, -excess)


@helper
def _binomial_hat(mean: float, p: float) -> tuple[float, float, float, float]:
    """Hörmann's a, b, α and v_r."""
    deviation = math.sqrt(mean * (1.0 - p))
    b = 1.15 + 2.53 * deviation
    return -0.0873 + 0.0248 * b + 0.01 * p, b, (2.83 + 5.1 / b) * deviation, 0.92 - 4.2 / b


@helper
def _large_binomial(stream: Stream, n: float, p: float) -> float:
    """BTRS of Hörmann (1993), "The generation of binomial random variates", for p ≤ 1/2."""
    mean = n * p
    a, b, scale, squeeze = _binomial_hat(mean, p)
    whole = floor(mean)
    fraction = fma(n, p, -whole)
    while True:
        u, v = uniform(stream) - 0.5, _second_uniform(stream)
        stream = _skip(stream, np.uint64(2))
        edge = 0.5 - abs(u)
        offset = floor((2.0 * a / edge + b) * u + (fraction + 0.5))
        count = whole + offset
        if edge >= 0.07 and v <= squeeze:
            return count
        if not 0.0 <= count <= n:
            continue
        mode_offset = floor(fraction + p)
        mode = whole + mode_offset
        height = v * scale / (a / (edge * edge) + b)
        widths = (width(count) / mode) * (width(n - count) / (n - mode))
        least = _binomial_surprise(n, mean, mode, mode_offset - fraction)
        if log(height * math.sqrt(widths)) <= least - _binomial_surprise(n, mean, count, offset - fraction):
            return count


@subroutine
def binomial(stream: Stream, n: float, p: float) -> float:
    if not (0.0 <= n < math.inf and floor(n) == n and 0.0 <= p <= 1.0):
        return math.nan
    rarer = 1.0 - p if p > 0.5 else p
    if n * rarer == 0.0:
        count = 0.0
    elif n * rarer < _SEARCHED:
        odds = rarer / (1.0 - rarer)
        count = _search(stream, exp(n * log1p(-rarer)), n * odds, odds)
    else:
        count = _large_binomial(stream, n, rarer)
    return n - count if p > 0.5 else count


@subroutine
def negative_binomial(stream: Stream, mean: float, size: float) -> float:
    """Poisson with a gamma-distributed mean, so that the variance is mean + mean² / size."""
    if not (0.0 < mean < math.inf and size > 0.0):
        return 0.0 if mean == 0.0 else math.nan
    if size < math.inf:
        # From far along the stream, where the Poisson draw never comes.
        mean = min(gamma(_skip(stream, np.uint64(2**40)), size) / size * mean, _LARGEST)
    return poisson(stream, mean)
