"""Ghosts: lulls in the bottleneck that a fold leaves behind.

Along the slow direction, the rate is a + b z², where a and b have the same sign. The passage takes π / √(ab), and
half of that is spent within the width √(a / b). The run's own times must agree with that.
"""

from typing import Any, NamedTuple

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.equilibria import ScaledEquations, largest, solved
from metasweep.measures.mechanism.passing import Passing

_STEPS = 20
# Three widths on, the parabola gives ten times the least rate. A dip that falls well short of that is no bottleneck.
_WIDTHS, _RISE = 3, 7
# A run is sure to be in a bottleneck while the parabola errs by less than the first share, and out at the second.
_QUADRATIC, _BENT = 0.1, 0.5
# Another mode is slow if it fades by fewer powers of e during the passage. It takes part from this share of the way.
_FAST, _PART = 20, 0.3


class _Point(NamedTuple):
    """On the curve where the state changes only along the slow direction."""

    state: Array
    rate: Array
    slope: Array  # of the rate, along the curve
    tangent: Array
    rounding: Array  # of the rate


def _on_curve(equations: ScaledEquations, direction: Array, state: Array, steps: int = 1) -> _Point:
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


def _moved(equations: ScaledEquations, direction: Array, point: _Point, by: Array, steps: int) -> _Point:
    return _on_curve(equations, direction, point.state + by[:, None] * point.tangent, steps)


def _centres(equations: ScaledEquations, direction: Array, start: _Point, first_step: Array) -> tuple[_Point, Array]:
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


def _slow_direction(passing: Passing) -> Array:
    """The singular vector along which the run leaves. Another may be slower, and take no part."""
    vectors = np.linalg.svd(np.nan_to_num(passing.equations.at(passing.state).slopes, posinf=0, neginf=0))[2]
    leaving = passing.equations.at(passing.later).change
    return np.asarray(vectors[np.arange(len(vectors)), np.abs(vectors @ leaving[..., None])[..., 0].argmax(axis=1)])


def _pace(equations: ScaledEquations, point: _Point) -> Array:
    """How much of the rate a model with lags realizes, since its past lags behind."""
    if (jacobians := equations.at(point.state).jacobian).shape[1] == point.state.shape[1]:
        return np.ones(len(jacobians))
    changes = np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0)) - (not equations.continuous)
    return np.asarray(changes[np.arange(len(changes)), np.abs(changes).argmin(axis=1)].real / point.slope)


def _is_driven(passing: Passing, direction: Array, centre: _Point, passage: Array) -> Array:
    """Whether a second slow mode carries the run, as a driver does that levels off just past the fold."""
    eigenvalues, vectors = np.linalg.eig(np.nan_to_num(passing.equations.at(centre.state).slopes, posinf=0, neginf=0))
    is_slow, way = np.abs(eigenvalues) * passage[:, None] < _FAST, np.nan_to_num(passing.later - passing.first)
    is_slow[np.arange(len(vectors)), np.abs(direction[:, None] @ vectors)[:, 0].argmax(axis=1)] = False
    parts = np.abs(np.linalg.pinv(vectors) @ way[..., None])[..., 0]
    return np.asarray(largest(parts * is_slow) > _PART * largest(way))


def find_ghosts(passing: Passing) -> tuple[Array, Array]:
    """The slowest state of each lull's bottleneck, or NaN; and the lulls, as far as their ghosts rule."""
    equations, ghosts, lulls = passing.equations, np.full(passing.state.shape, np.nan), passing.lulls.copy()
    direction = _slow_direction(passing)
    start = _on_curve(equations, direction, passing.state, 2)
    centre, b = _centres(equations, direction, start, 0.01 * largest(passing.later - passing.earlier) + 1e-9)
    if not len(which := np.flatnonzero((centre.rate * b > 0) & (np.abs(centre.rate) > 100 * centre.rounding))):
        return ghosts, lulls

    equations, direction, centre = equations[which], direction[which], _Point(*(own[which] for own in centre))
    # The secant's last step can be too short to tell the curvature.
    a, reach = centre.rate, np.sqrt(centre.rate / b[which]) / 4
    b = (_moved(equations, direction, centre, reach, 3).slope - centre.slope) / (2 * reach)
    width = np.sign(b) * np.sqrt(a / b)
    behind, ahead, far = (_moved(equations, direction, centre, k * width, 3) for k in (-1, 1, _WIDTHS))
    is_parabola = (np.abs(behind.rate / a - 2) < 0.5) & (np.abs(ahead.rate / a - 2) < 0.5) & (far.rate / a > _RISE)

    def widths_on(some: Any, state: Array) -> Array:
        return np.asarray(((state - centre.state[some]) * direction[some]).sum(axis=1) / width[some])

    def departure(some: Any, state: Array) -> Array:
        rate = _on_curve(equations[some], direction[some], state, 2).rate
        return np.asarray(np.abs(rate / (a[some] * (1 + widths_on(some, state) ** 2)) - 1))

    own, everyone = passing[which].narrowed(lambda some, state: departure(some, state) < _BENT), slice(None)
    angle = np.arctan(widths_on(everyone, own.later)) - np.arctan(widths_on(everyone, own.earlier))
    expected = angle / np.sqrt(a * b) / _pace(equations, ahead)
    on_time = (expected >= own.between / 3) & (expected <= 3 * own.between + 0.01 * own.length)
    on_time &= departure(everyone, own.state) < (_QUADRATIC if own.unfinished else _BENT)
    on_time &= ~_is_driven(own, direction, centre, np.pi / np.sqrt(a * b))
    ghosts[which], lulls[which] = np.where((is_parabola & on_time)[:, None], centre.state, np.nan), own.lulls
    return ghosts, lulls
