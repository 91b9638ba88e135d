"""The uniform equilibrium of a periodic lattice, and its eigenvalues, one for each spatial wave."""

import numpy as np

from metasweep.engine.links import applied
from metasweep.engine.system import System
from metasweep.formulas.evaluating import with_slopes
from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.models.lattice.equilibria import largest_equilibrium
from metasweep.space.operator import Operator


def _gains(operator: Operator | None, shape: tuple[int, int], runs: int) -> Array:
    """The factor by which an operator multiplies each wave: the cosine transform of its answer to one patch."""
    response = np.broadcast_to(np.arange(shape[0] * shape[1]) == 0, (runs, shape[0] * shape[1])).astype(float)
    response = (applied(operator, response) if operator else response).reshape(runs, *shape)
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
    spread = _gains(system.dispersal, shape, runs)
    crowd = _gains(system.competition, shape, runs) if system.competition else np.ones_like(spread)
    constants = dict(zip(system.formula.constants, system.constants.T, strict=True))

    def grow(n: Array) -> tuple[Array, Array, Array]:
        """From uniform abundances, (runs, k): those of the next generation, and the growth law's two derivatives."""
        values = constants | {"n": n, "crowding": n * crowd[:, :1]}
        offspring, by_n, by_crowding = with_slopes(("flush", system.formula.tree), values, ("n", "crowding"), runs)
        return spread[:, :1] * offspring, by_n, by_crowding

    def change(n: Array) -> tuple[Array, Array]:
        following, by_n, by_crowding = grow(n)
        return following - n, spread[:, :1] * (by_n + by_crowding * crowd[:, :1]) - 1

    with np.errstate(all="ignore"):
        _, by_n, by_crowding = grow(state := largest_equilibrium(change, runs))
        return np.where(np.isnan(state), np.nan, np.abs(spread * (by_n + by_crowding * crowd)))
