"""The uniform equilibrium of a periodic lattice, and its eigenvalues, one for each spatial wave."""

import numpy as np

from metasweep.engine.engine import apply_growth, apply_operator
from metasweep.engine.system import System
from metasweep.formulas.offspring import offspring_routine
from metasweep.kernels import portable
from metasweep.kernels.lanes import Array, aligned, filled, to_lanes, to_runs
from metasweep.models.lattice.equilibria import largest_equilibrium
from metasweep.space.operator import Operator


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

    def grow(n: Array) -> tuple[Array, Array, Array]:
        """From uniform abundances, (runs, k): those of the next generation, and the growth law's two derivatives."""
        own = to_lanes(n)
        offspring, slopes = aligned(*own.shape), filled(len(own), 2 * own.shape[1])
        apply_growth(address, own, to_lanes(n * crowd[:, :1]), constants, offspring, slopes)
        by_n, by_crowding = np.split(to_runs(slopes, runs), 2, axis=1)
        return spread[:, :1] * to_runs(offspring, runs), by_n, by_crowding

    def change(n: Array) -> tuple[Array, Array]:
        following, by_n, by_crowding = grow(n)
        return following - n, spread[:, :1] * (by_n + by_crowding * crowd[:, :1]) - 1

    with np.errstate(all="ignore"):
        _, by_n, by_crowding = grow(state := largest_equilibrium(change, runs))
        return np.where(np.isnan(state), np.nan, np.abs(spread * (by_n + by_crowding * crowd)))
