"""Ghosts: lulls in the bottleneck that a fold leaves behind.

Along the slow direction, the rate is a + b z², where a and b have the same sign. The passage takes π / √(ab), and
half of that is spent within the width √(a / b). The run's own times must agree with that.
"""

from typing import NamedTuple

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.equilibria import Equations, largest, solved
from metasweep.measures.mechanism.passing import Passing

_STEPS = 20
# Three widths on, the parabola gives ten times the least rate. A dip that falls well short of that is no bottleneck.
_WIDTHS, _RISE = 3, 7
# A run is still in a bottleneck while the parabola errs by less than this share.
_QUADRATIC = 0.1


class _Point(NamedTuple):
    """On the curve where the state changes only along the slow direction."""

    state: Array
    rate: Array
    slope: Array  # of the rate, along the curve
    tangent: Array
    rounding: Array  # of the rate


def _on_curve(equations: Equations, direction: Array, state: Array, steps: int = 1) -> _Point:
    """Newton's method across the slow direction, with the Jacobian bordered so that it is regular at a fold."""
    count, patches = state.shape
    bordered, along = np.zeros((count, patches + 1, patches + 1)), np.zeros((count, patches + 1))
    bordered[:, :-1, -1], bordered[:, -1, :-1], along[:, -1] = -direction, direction, 1
    for _ in range(steps if patches > 1 else 1):
        change, bordered[:, :-1, :-1], _ = equations.at(state)
        step = solved(bordered, np.column_stack([-change, np.zeros(count)]))
        state = state + step[:, :-1]
    onward = solved(bordered, along)
    rounding = largest(equations.rounding(state, bordered[:, :-1, :-1]))
    return _Point(state, step[:, -1], onward[:, -1], onward[:, :-1], rounding)


def _moved(equations: Equations, direction: Array, point: _Point, by: Array, steps: int) -> _Point:
    return _on_curve(equations, direction, point.state + by[:, None] * point.tangent, steps)


def _centres(equations: Equations, direction: Array, start: _Point, first_step: Array) -> tuple[_Point, Array]:
    """Where the rate's slope vanishes, by the secant method; and b, which is NaN if there is no such place."""
    point, steps = _Point(*(own.copy() for own in start)), first_step.copy()
    going, curvature = np.arange(len(steps)), np.full(len(steps), np.nan)
    for turn in range(_STEPS):
        before = _Point(*(own[going] for own in point))
        after = _moved(equations[going], direction[going], before, steps[going], 1)
        for kept, new in zip(point, after, strict=True):
            kept[going] = new
        b = (after.slope - before.slope) / (2 * steps[going])
        steps[going] = -after.slope / (2 * b)
        arrived = (np.abs(b) * steps[going] ** 2 <= 1e-8 * np.abs(after.rate) + after.rounding) & (turn > 0)
        curvature[going[arrived]] = b[arrived]
        steps[going] = np.where(turn or np.abs(steps[going]) > 1e-9, steps[going], 1e-9)
        if not len(going := going[~arrived & np.isfinite(steps[going]) & (steps[going] != 0)]):
            break
    return _moved(equations, direction, point, np.nan_to_num(steps, posinf=0, neginf=0), 2), curvature


def find_ghosts(passing: Passing) -> Array:
    """The slowest state of each lull's bottleneck, or NaN."""
    equations, ghosts = passing.equations, np.full(passing.state.shape, np.nan)
    slopes = np.nan_to_num(equations.at(passing.state).slopes, posinf=0, neginf=0)
    direction = np.linalg.svd(slopes)[2][:, -1]
    start = _on_curve(equations, direction, passing.state, 2)
    centre, b = _centres(equations, direction, start, 0.01 * largest(passing.later - passing.earlier) + 1e-9)
    if not len(which := np.flatnonzero((centre.rate * b > 0) & (np.abs(centre.rate) > 100 * centre.rounding))):
        return ghosts

    own, direction, centre, b = passing[which], direction[which], _Point(*(each[which] for each in centre)), b[which]
    a, width = centre.rate, np.sign(b) * np.sqrt(centre.rate / b)
    behind, ahead, far = (_moved(own.equations, direction, centre, k * width, 3).rate / a for k in (-1, 1, _WIDTHS))
    is_parabola = (np.abs(behind - 2) < 0.5) & (np.abs(ahead - 2) < 0.5) & (far > _RISE)
    earlier, later = (((state - centre.state) * direction).sum(axis=1) / width for state in (own.earlier, own.later))
    expected = (np.arctan(later) - np.arctan(earlier)) / np.sqrt(a * b)
    on_time = (expected >= own.between / 3) & (expected <= 3 * own.between + 0.01 * own.length)
    if own.unfinished:
        on_time &= np.abs(start.rate[which] / (a * (1 + later**2)) - 1) < _QUADRATIC
    ghosts[which] = np.where((is_parabola & on_time)[:, None], centre.state, np.nan)
    return ghosts
