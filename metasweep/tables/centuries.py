"""Which centuries the two-digit years of one series lie in."""

import datetime

import numpy as np
from numpy.typing import NDArray

Years = NDArray[np.int64]

_HALF = 50
# How many times longer than any other a gap must be to count as the series' two ends, when its rows are shuffled.
_CLEAR = 3


def in_row_order(digits: Years) -> Years | None:
    """Years from the start of the first century, if the rows run forward or backward in steps under half a century."""
    for direction in 1, -1:
        steps = np.diff(digits) * direction % 100
        if (steps < _HALF).all():
            years = digits[0] + direction * np.append(0, np.cumsum(steps))
            return np.asarray(years - years.min() // 100 * 100)
    return None


def unwrapped(digits: Years) -> Years | None:
    """Years from the start of the first century; None if the series could begin at more than one of them.

    On a dial of 100 years, the series begins after its longest gap. That is trusted if the gap is most of the dial, if
    the order of the rows agrees, or if the rows have no order and no other gap comes near it.
    """
    distinct = np.unique(digits)
    gaps = np.diff(distinct, prepend=distinct[-1] - 100)
    years = digits + 100 * (digits < distinct[gaps.argmax()])
    ordered = in_row_order(digits)
    if ordered is not None and np.ptp(ordered) >= 100:
        return None
    if gaps.max() > _HALF:
        return years
    if ordered is not None:
        return years if (ordered == years).all() else None
    return years if gaps.max() > _CLEAR * np.sort(gaps)[-2] else None


def latest(years: Years) -> Years:
    """In the latest centuries that put none of them in the future, unless they would then begin before 1900."""
    centuries = (datetime.date.today().year - years.max()) // 100
    return np.asarray(years + 100 * max(centuries, 19))
