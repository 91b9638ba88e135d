"""The uniform equilibrium of a periodic lattice, and its eigenvalues, one for each spatial wave."""

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array, aligned, filled, to_lanes, to_runs
from metasweep.kernels.offspring import offspring_routine
from metasweep.models.maps.engine import apply_growth, apply_operator
from metasweep.models.maps.operator import Operator
from metasweep.models.maps.trajectories import System

# Equilibria are bracketed between these abundances: 2**-60 to 2**60, eight to each doubling.
_LADDER = np.ldexp(1 + np.arange(8) / 8, np.arange(-60, 60)[:, None]).ravel()


def _gains(operator: Operator, shape: tuple[int, int]) -> Array:
    """The factor by which an operator multiplies each wave: the cosine transform of its answer to one patch."""
    runs, patches = len(operator.weights), shape[0] * shape[1]
    source = to_lanes(np.broadcast_to(np.arange(patches) == 0, (runs, patches)))
    target, work = aligned(*source.shape), filled(1, operator.work_rows)
    apply_operator(operator.address, operator.layout, operator.shared, to_lanes(operator.weights), source, target, work)
    response = to_runs(target, runs).reshape(runs, *shape)
    for length in shape[::-1]:
        waves = np.arange(length // 2 + 1)
        transformed = np.zeros((runs, len(waves), response.shape[1]))
        for place in np.flatnonzero(response.any(axis=(0, 1))):
            transformed += portable.cos_turns(waves * place % length / length)[:, None] * response[:, None, :, place]
        response = transformed
    return response.reshape(runs, -1)


def eigenvalue_moduli(system: System, shape: tuple[int, int]) -> Array:
    """At the largest uniform equilibrium; NaN where there is none. Shaped (runs, waves)."""
    runs = len(system.constants)
    spread = _gains(system.dispersal, shape)
    crowd = _gains(system.competition, shape) if system.competition else np.ones_like(spread)
    address, constants = offspring_routine(system.formula, slopes=True), to_lanes(system.constants)

    def grow(n: Array) -> tuple[Array, Array]:
        """The change over one generation from uniform abundances, and the growth law's derivatives."""
        own = to_lanes(n)
        offspring, slopes = aligned(*own.shape), filled(len(own), 2 * own.shape[1])
        apply_growth(address, own, to_lanes(n * crowd[:, :1]), constants, offspring, slopes)
        return spread[:, :1] * to_runs(offspring, runs) - n, to_runs(slopes, runs)

    with np.errstate(all="ignore"):
        change = grow(np.broadcast_to(_LADDER, (runs, len(_LADDER))))[0]
        crossings = ((change[:, :-1] > 0) & (change[:, 1:] <= 0)) | ((change[:, :-1] < 0) & (change[:, 1:] >= 0))
        found = np.any(crossings, axis=1, keepdims=True)
        step = len(_LADDER) - 2 - crossings[:, ::-1].argmax(axis=1)[:, None]
        low, high, rising = _LADDER[step], _LADDER[step + 1], np.take_along_axis(change, step, axis=1) > 0
        for _ in range(52):
            middle = (low + high) / 2
            below = (grow(middle)[0] > 0) == rising
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        change, slopes = grow(np.where(found, high, 0.0))
        # A sign change across a pole is no equilibrium.
        balanced = np.abs(change) <= np.where(found, 1e-6 * high, 0.0)
        return np.where(balanced, np.abs(spread * (slopes[:, :1] + slopes[:, 1:] * crowd)), np.nan)
