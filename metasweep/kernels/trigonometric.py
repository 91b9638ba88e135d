"""sin and cos on packs, from +, × and fused multiply-add alone.

Up to |x| = 2**50 (1.1e15) the error is under 2 units in the last place, also next to a zero, as tests/kernels holds
it against mpmath. Beyond, where floats are a quarter of a radian apart or more, the result is that for an angle
within two units in the last place of x: it lies in [−1, 1], and from 2.9e16 on sin is 0 and cos is 1.
Zero, infinity and NaN give what C gives.
"""

import math

from metasweep.kernels.elementary import SINE_SERIES, polynomial
from metasweep.kernels.pack import Pack

# π/2 as a sum of three floats, good to 160 bits.
_QUARTER_TURN = 1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ACCURATE = 2.0**50
_SIGN = -(2**63)
# Taylor's series in r² of (sin r − r) / r³ and of cos r, enough for |r| ≤ 0.86.
_SINE = SINE_SERIES[1:9]
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))


def _within_a_turn(angle: Pack) -> Pack:
    turns = angle * (1 / math.tau)
    return (turns - turns.floor()) * math.tau


def _sine_ahead(angle: Pack, quarters: int) -> Pack:
    """sin(angle + quarters · π/2), for an angle that is not negative."""
    huge = angle > _ACCURATE
    r = huge.rarely(lambda: huge.choose(_within_a_turn(angle), angle), angle)
    # Cody and Waite's reduction. With fused multiply-adds, a step that cancels is exact (Boldo, Daumas and Li 2009).
    rounded = r.fma(2 / math.pi, _ROUNDER)
    for part in _QUARTER_TURN:
        r = (rounded - _ROUNDER).fma(-part, r)
    square = r * r
    sine, cosine = (r * square).fma(polynomial(square, _SINE), r), polynomial(square, _COSINE)
    quadrant = rounded.bits() + quarters
    odd = ((quadrant << 63) | r.like(1.0).bits()).floats() < 0.0
    return (odd.choose(cosine, sine).bits() ^ ((quadrant << 62) & _SIGN)).floats()


def sin(x: Pack) -> Pack:
    return (_sine_ahead(abs(x), 0).bits() ^ (x.bits() & _SIGN)).floats()


def cos(x: Pack) -> Pack:
    return _sine_ahead(abs(x), 1)
