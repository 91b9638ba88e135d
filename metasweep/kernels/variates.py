"""The random streams of `streams`, drawn inside compiled code. Keys travel in vectors as raw bits."""

import math

from metasweep.kernels import elementary
from metasweep.kernels.pack import Pack
from metasweep.kernels.streams import GOLDEN, LAST_SHIFT, ROUNDS
from metasweep.kernels.vector import lift

_ONE = 0x3FF0000000000000


def _mix(words: Pack) -> Pack:
    words = words + GOLDEN
    for shift, multiplier in ROUNDS:
        words = (words ^ (words >> shift)) * multiplier
    return words ^ (words >> LAST_SHIFT)


def _centred(key: Pack, counter: Pack) -> Pack:
    """Uniform on (−1/2, 1/2), symmetric about zero."""
    words = _mix(key.bits() + _mix(counter))
    return (((words >> 12) | _ONE).floats() - 1.5) + 2.0**-53


def _normal(key: Pack, counter: Pack) -> Pack:
    """Box and Muller's transform. Half a turn of the sine has the same distribution as a whole one."""
    radius = (elementary.log(_centred(key, counter << 1) + 0.5) * -2.0).sqrt()
    return radius * elementary.sine(_centred(key, (counter << 1) + 1) * math.pi)


centred_uniform = lift(_centred)
standard_normal = lift(_normal)
