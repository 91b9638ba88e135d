"""Crawl-bys: lulls beside an equilibrium that repels, and whose linear terms account for the run's slowness."""

import math
from typing import Any, NamedTuple

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.measures.equilibria import largest, solved
from metasweep.measures.mechanism.lulls import END, START
from metasweep.measures.mechanism.passing import Passing

# A crawl is long if a disturbance would grow a hundredfold in it.
LONG = math.log(100)
# A run is still beside a saddle while the linear terms err by less than this share.
_LINEAR = 0.05
# It has left once they err by this share, or its own leading rate is twice or half the saddle's.
_BENT = 0.3
_STEPS = 10
# A saddle must rule this share of the lull up to its end, or a slow driver has made the run wait.
_SHARE = 1 / 3


class Saddles(NamedTuple):
    states: Array  # of the equilibrium nearby, or NaN
    growth: Array  # its leading rate
    lulls: Array  # as far as the saddle rules
    ruling: Array  # its linear terms account for the lull, however brief
    crawling: Array
    stuck: Array  # the run has no part along any unstable direction
    unbounded: Array  # the equations are linear all the way, so there is nothing for it to arrive at


def _error(slopes: Array, beyond: Array, change: Array, state: Array, root: Array) -> Array:
    """Of the linear terms, as a share of the distance from the equilibrium.

    The slopes are shifted by a rate `beyond` their eigenvalues, since on a line of equilibria they have no inverse.
    """
    residual = change - (slopes @ (state - root)[..., None])[..., 0]
    errors = np.abs(solved(slopes - beyond[:, None, None] * np.eye(state.shape[1]), residual)) - 1e-11 * np.abs(root)
    return np.asarray(largest(errors.clip(0)) / (largest(state - root) + 1e-300))


def _leaving(passing: Passing, roots: Array, jacobians: Array) -> tuple[Array, Array]:
    """Whether a run is on its way out as the eigenvalues say, or still on its way in; and whether it is stuck."""
    eigenvalues, vectors = np.linalg.eig(jacobians.transpose(0, 2, 1))
    rates, patches = passing.equations.rates(eigenvalues), roots.shape[1]
    unstable = (vectors * (rates > 0)[:, None, :])[:, :patches]
    if jacobians.shape[1] > patches:
        unstable = unstable * passing.equations.units[..., None]
    earlier, later = (np.abs((own - roots)[:, None] @ unstable)[:, 0] for own in (passing.earlier, passing.later))
    stuck = (later <= 1e-13 * (np.abs(passing.later)[:, None] @ np.abs(unstable))[:, 0]).all(axis=1)
    weakest = np.where(rates > 0, rates, np.inf).min(axis=1)
    grows = np.log(largest(later) / largest(earlier)) > 0.6 * weakest * passing.between
    return grows | (largest(later) < 0.1 * largest(passing.later - roots)), stuck


def _way_out(passing: Passing, roots: Array, slopes: Array) -> Array:
    """The direction in which a run is leaving; or, while it is still on its way in, the leading one."""
    away = (slopes @ slopes @ (passing.later - roots)[..., None])[..., 0]
    eigenvalues, vectors = np.linalg.eig(slopes)
    leading = passing.equations.rates(eigenvalues + (not passing.equations.continuous)).argmax(axis=1)
    is_nearing = largest(passing.later - roots) < largest(passing.earlier - roots)
    return np.where(is_nearing[:, None], vectors[np.arange(len(roots)), :, leading].real, away)


def find_saddles(passing: Passing) -> Saddles:
    roots = passing.equations.roots(passing.state, _STEPS, stop_if_far=True)
    states = np.where(roots.are_near(passing.state)[:, None], roots.states, np.nan)
    found = Saddles(states, np.full(len(states), np.nan), passing.lulls.copy(), *np.zeros((4, len(states)), dtype=bool))
    if not len(near := np.flatnonzero(~np.isnan(states[:, 0]))):
        return found
    there = passing.equations[near].at(states[near])
    found.growth[near] = passing.equations.growth(there.jacobian)
    if not (repels := found.growth[near] > 0).any():
        return found

    which = near[repels]
    root, growth, slopes, equations = states[which], found.growth[which], there.slopes[repels], passing.equations[which]

    beyond = 2 * (growth if equations.continuous else np.expm1(growth))
    if there.jacobian.shape != there.slopes.shape:
        # A lag can make growth slower than the slopes alone would.
        beyond = np.maximum(beyond, 2 * np.linalg.eigvals(slopes).real.max(axis=1))

    def departures(some: Any, state: Array) -> tuple[Array, Array]:
        here = equations[some].at(state)
        return _error(slopes[some], beyond[some], here.change, state, root[some]), equations.growth(
            here.jacobian
        ) / growth[some]

    def rules(some: Any, state: Array) -> Array:
        error, ratio = departures(some, state)
        return np.asarray((error < _BENT) & (ratio > 0.5) & (ratio < 2))

    own = passing[which].narrowed(rules)
    found.lulls[which], folds = own.lulls, growth * own.length
    if own.unfinished:
        error, ratio = departures(slice(None), own.state)
        leaving, found.stuck[which] = _leaving(own, root, there.jacobian[repels])
        # What is left of it is the time that the error needs to grow.
        folds = folds + np.log(_LINEAR / error)
        fits = (error < _LINEAR) & (np.abs(ratio - 1) < 0.25) & leaving & ~found.stuck[which]
    else:
        waited = (own.lulls[:, END] - passing.lulls[which, START]) * own.interval
        fits = rules(slice(None), own.state) & (own.length >= _SHARE * waited)
    away = _way_out(own, root, slopes)
    far = away * np.maximum(1e60 / largest(away * own.equations.units), 1)[:, None]
    found.unbounded[which] = _error(slopes, beyond, own.equations.at(root + far).change, root + far, root) < 1e-6
    found.ruling[which], found.crawling[which] = fits, fits & (folds >= LONG) & ~found.unbounded[which]
    return found
