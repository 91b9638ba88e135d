"""The first time within a step at which one of some margins turns negative, however briefly.

The margins are sampled along the step's polynomials. Where the samples leave room for a dip between them, the scan
looks closer.
"""

import math

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import least_step
from metasweep.kernels.cache import helper, subroutine
from metasweep.kernels.instructions import DETAIL, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, put, unless, where
from metasweep.kernels.vector import Rows, Vector, absolute, at, fma, larger, load, smaller, splat, store

# A routine that scans has these details: the margins' rows, and the pieces of one stretch. A straight line needs one.
MARGINS, PIECES = DETAIL, DETAIL + 1
MOST_PIECES = 4
# And these operands: the length of a stretch, which each sample's margins follow; and the program that gives those.
SAMPLES, SAMPLING = 2, 3

_MOST_ZOOMS = 4096.0


@helper
def _may_dip(left: Vector, middle: Vector, right: Vector) -> Vector:
    """Whether the parabola through three margins comes near zero between them."""
    bend = (left - middle) + (right - middle)
    place = (left - right) / (bend + bend)
    within = below(0.0, bend) * below(absolute(place), 1.0) * at_most(0.0, smaller(smaller(left, right), middle))
    return within * below(middle, bend * fma(place * 0.5, place, 0.125))


@helper
def _is_rough(first: Vector, second: Vector, third: Vector, fourth: Vector) -> Vector:
    """Whether four margins are too far from a parabola to say what lies between them."""
    size = larger(larger(absolute(first), absolute(second)), larger(absolute(third), absolute(fourth)))
    return below(size * 0.25, absolute(fma(second - third, 3.0, fourth - first)))


@helper
def _survey(samples: Rows, margins: int, pieces: int) -> tuple[Vector, Vector]:
    """The first sample with a negative margin, and the first after which there is doubt. Either may be infinity."""
    hit = doubt = splat(math.inf)
    for row in range(margins):
        own = at(samples, row)
        for node in range(1, pieces + 1):
            hit = smaller(where(below(load(own, node * margins), 0.0), float(node), math.inf), hit)
        if pieces == MOST_PIECES:
            m0, m1, m2 = load(own, 0), load(own, margins), load(own, 2 * margins)
            m3, m4 = load(own, 3 * margins), load(own, 4 * margins)
            first = where(_may_dip(m2, m3, m4), 2.0, math.inf)
            first = where(_may_dip(m1, m2, m3) + _is_rough(m1, m2, m3, m4), 1.0, first)
            doubt = smaller(where(_may_dip(m0, m1, m2) + _is_rough(m0, m1, m2, m3), 0.0, first), doubt)
    return hit, doubt


@helper
def _bisect(own: Rows, group: int, low: Vector, high: Vector) -> tuple[Vector, Vector]:
    control, samples = rows_at(own, c.CONTROL, group), at(rows_at(own, SAMPLES, group), 1)
    while True:
        middle = (low + high) * 0.5
        open_ = below(high, math.inf) * below(least_step(low) * 2.0**-7, high - low)
        if not anywhere(open_):
            return low, high
        store(control, c.CLOCK, where(open_, middle, load(control, c.BEGAN)))
        perform_nested(own, SAMPLING, group, 0)
        crossed = splat(0.0)
        for row in range(own[MARGINS]):
            crossed = crossed + below(load(samples, row), 0.0)
        low, high = where(open_ * unless(crossed), middle, low), where(open_ * crossed, middle, high)


@subroutine
def first_change(own: Rows, group: int, lanes: Vector, start: Vector, end: Vector) -> tuple[Vector, Vector]:
    """The times just before and just after. The second is infinite where nothing changes."""
    control, memory, pieces = rows_at(own, c.CONTROL, group), rows_at(own, SAMPLES, group), own[PIECES]
    cursor, end = where(lanes, start, load(control, c.BEGAN)), where(lanes, end, 0.0)
    low, high, zooms = cursor, splat(math.inf), splat(0.0)
    while own[MARGINS] and anywhere(below(cursor, end)):
        going, least = below(cursor, end), least_step(cursor)
        span = larger(load(memory, 0), least)
        reach = where(going, smaller(cursor + span, end), cursor)
        gap = (reach - cursor) / float(pieces)
        for node in range(pieces != MOST_PIECES, pieces + 1):
            store(control, c.CLOCK, reach if node == pieces else fma(gap, float(node), cursor))
            perform_nested(own, SAMPLING, group, node)
        hit, doubt = _survey(at(memory, 1), own[MARGINS], pieces)

        zoom = going * below(doubt, hit) * below(least, gap) * below(zooms, _MOST_ZOOMS)
        found = going * unless(zoom) * below(hit, math.inf)
        low = where(found, fma(gap, hit - 1.0, cursor), low)
        high = where(found, where(below(hit, float(pieces)), fma(gap, hit, cursor), reach), high)
        # A stretch grows only as far as the last one was seen to be smooth, so no rhythm can hide between samples.
        put(memory, 0, going, where(zoom, gap, larger(span, (reach - cursor) * 2.0)))
        cursor, zooms = where(zoom, fma(gap, doubt, cursor), where(found, end, reach)), zooms + zoom
    return _bisect(own, group, low, high)
