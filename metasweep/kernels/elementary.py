"""exp, log, pow and their kin on packs, from +, ×, fused multiply-add and small tables alone.

Errors, in units in the last place, as tests/kernels holds them against mpmath: exp under 1.5, log under 4,
x**y under 2 + 5·|y·ln x|, expm1 under 3, tanh under 4 and log1p under 4. Zero, subnormals, infinity and NaN give
what C gives. They take a slower branch, which gives ordinary lanes the same bits.
"""

import math
import struct
from collections.abc import Sequence
from decimal import Context, Decimal

from metasweep.kernels.pack import FLOATS, Pack
from metasweep.kernels.target import AVX512

LN2 = 0.6931471805599453
LOG2E, LOG2E_REST = 1.4426950408889634, 2.0355273740931033e-17

# Chebyshev fits on |r| ≤ 1/32, lowest power first: log2(1 + r) / r and (2**r − 1) / r.
_LOG2_FIT = (
    *(1.4426950408889634, -0.721347520444477, 0.4808983469629836, -0.3606737602853344, 0.288539008235152),
    *(-0.24044894093183347, 0.20609908014156156, -0.18065426590394174, 0.16058798694856993),
)
_EXP2_FIT = (
    *(0.6931471805599457, 0.24022650695910075, 0.0555041086566393, 0.009618129106919537),
    *(0.0013333781576784268, 0.00015403723980749256),
)
# Taylor's series of sin(x) / x in x², enough for |x| ≤ π/2.
SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
# Taylor's series of (exp(x) − 1) / x, enough for |x| ≤ ln 2.
_EXPM1_SERIES = tuple(1 / math.factorial(k + 1) for k in range(16))


def _bits(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


def _float(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", bits))[0])


# The tables come from decimal arithmetic, since the system's libm may round differently on another machine.
_EXACT = Context(prec=40)
# Mantissas run from 0.703 to 1.406 in 16 steps, with 1 in the middle of one, so that log is accurate near 1.
_LOWEST_MANTISSA = _bits(1.0) - (19 << 47)
_INVERSES = [1 / _float(_LOWEST_MANTISSA + ((2 * step + 1) << 47)) for step in range(16)]
_LOGARITHMS = [0.0 - float(_EXACT.divide(_EXACT.ln(Decimal(x)), _EXACT.ln(Decimal(2)))) for x in _INVERSES]
# Less each entry's own index, which `_exp2` adds back along with the exponent.
_POWERS = [_float(_bits(float(_EXACT.power(2, Decimal(step / 16)))) - (step << 48)) for step in range(16)]

_ROUNDER = 1.5 * 2.0**48  # adding it leaves the nearest sixteenth in the low bits
_ORDINARY = 900.0  # within 2**±900, no step of the quick branch overflows or goes subnormal


def polynomial(x: Pack, coefficients: Sequence[float]) -> Pack:
    value = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value.fma(x, coefficient).in_step()
    return value


def _log2(x: Pack, exponent_offset: Pack | None = None) -> Pack:
    """Right for positive normal numbers. For all others the result's size exceeds 1000."""
    shifted = x.bits() - _LOWEST_MANTISSA
    if AVX512:
        exponent = shifted.map(x.builder.ashr, 52).map(lambda words: x.builder.sitofp(words, FLOATS))
    else:  # no instruction converts 64-bit integers
        exponent = (((shifted + _bits(1.0)) >> 52) | _bits(2.0**52)).floats() - (2.0**52 + 1023)
    if exponent_offset is not None:
        exponent = exponent + exponent_offset
    step = shifted >> 48
    mantissa = ((shifted & (2**52 - 1)) + _LOWEST_MANTISSA).floats()
    r = mantissa.fma(step.look_up("log_inverses", _INVERSES), -1.0)
    return r.fma(polynomial(r, _LOG2_FIT), exponent + step.look_up("log_values", _LOGARITHMS))


def _careful_log2(x: Pack) -> Pack:
    subnormal = x < 2.0**-1022
    value = _log2(subnormal.choose(x * 2.0**64, x), subnormal.choose(-64.0, 0.0))
    value = (x < math.inf).choose(value, x)
    return (x > 0.0).choose(value, x.equals(0.0).choose(-math.inf, math.nan))


def _exp2(rounded: Pack, r: Pack) -> Pack:
    """2**(k + r), where `rounded` is k + _ROUNDER and k is a multiple of 1/16."""
    scale = (rounded.bits().look_up("exp_values", _POWERS).bits() + (rounded.bits() << 48)).floats()
    return (scale * r).fma(polynomial(r, _EXP2_FIT), scale)


def _careful_exp2(rounded: Pack, r: Pack, y: Pack) -> Pack:
    high, low = y > _ORDINARY + 1, y < -_ORDINARY - 1
    value = _exp2(rounded - high.choose(256.0, low.choose(-256.0, 0.0)), r)
    value = value * high.choose(2.0**256, low.choose(2.0**-256, 1.0))
    return (y > 1100.0).choose(math.inf, (y < -1100.0).choose(0.0, value))


def _reduce(a: Pack, b: Pack | float) -> tuple[Pack, Pack]:
    """a · b as the arguments of `_exp2`, without rounding the product."""
    rounded = a.fma(b, _ROUNDER)
    return rounded, a.fma(b, a.like(_ROUNDER) - rounded)


def _in_base_two(x: Pack) -> tuple[Pack, Pack]:
    rounded, r = _reduce(x, LOG2E)
    return rounded, x.fma(LOG2E_REST, r)


def _careful_exp(x: Pack) -> Pack:
    return _careful_exp2(*_in_base_two(x), x * LOG2E)


def exp(x: Pack) -> Pack:
    return (abs(x) > _ORDINARY * LN2).rarely(lambda: x.out_of_line(_careful_exp), _exp2(*_in_base_two(x)))


def log(x: Pack) -> Pack:
    quick = _log2(x)
    return (abs(quick) > _ORDINARY).rarely(lambda: x.out_of_line(_careful_log2), quick) * LN2


def expm1(x: Pack) -> Pack:
    # Beyond ±ln 2, the subtraction loses one bit at most.
    return (abs(x) < LN2).choose(x * polynomial(x, _EXPM1_SERIES), exp(x) - 1.0)


def log1p(x: Pack) -> Pack:
    """The logarithm of the rounded 1 + x, and the first term of Taylor's series for what the rounding lost."""
    rounded = x + 1.0
    lost = x - (rounded - 1.0)
    # At −1 and at infinity the quotient is NaN.
    correction = (abs(lost) > 0.0).choose(lost / rounded, 0.0)
    return rounded.equals(1.0).choose(x, log(rounded) + correction)


def tanh(x: Pack) -> Pack:
    # From 20 on the result rounds to 1, and the bound keeps expm1 from overflowing.
    grown = expm1((abs(x) > 20.0).choose(20.0, abs(x)) * 2.0)
    return ((grown / (grown + 2.0)).bits() | (x.bits() & -(2**63))).floats()


def power(x: Pack, y: Pack) -> Pack:
    logarithm = _log2(x)
    # This bound catches an unusual x, y or result at once, and leaves the loop when y is a parameter.
    bound = y.like(_ORDINARY) / (abs(y) < 1.0).choose(1.0, abs(y))
    return (~(abs(logarithm) < bound)).rarely(lambda: x.out_of_line(_careful_power, y), _exp2(*_reduce(logarithm, y)))


def _careful_power(x: Pack, y: Pack) -> Pack:
    logarithm = _careful_log2(abs(x))
    value = _careful_exp2(*_reduce(logarithm, y), logarithm * y)
    value = (y.equals(0.0) | x.equals(1.0) | (x.equals(-1.0) & y.equals(y))).choose(1.0, value)
    whole = y.floor().equals(y)
    odd = whole & ~(y * 0.5).floor().equals(y * 0.5)
    value = odd.choose((value.bits() | (x.bits() & -(2**63))).floats(), value)
    return ((x < 0.0) & (x > -math.inf) & ~whole).choose(math.nan, value)


def sine(x: Pack) -> Pack:
    """For |x| ≤ π/2."""
    return x * polynomial(x * x, SINE_SERIES)
