"""What this core can do at most: its multiply-add peak, and our power function with nothing around it."""

import numpy as np
from numba import njit

from metasweep.formulas.offspring import offspring_routine
from metasweep.formulas.parsing import parse
from metasweep.kernels.lanes import Array, filled, to_lanes
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import at, call, fma, load, loader, store
from scripts.bench.timing import Contender

_CHAINS, _REPEATS, _PATCHES = 12, 200_000, 100
_load_chains = loader(_CHAINS)


@njit
def _multiply_add(values: Array, repeats: int) -> None:
    chains, factor = _load_chains(values, 0), load(values, 0)
    for _ in range(repeats):
        chains = fma(chains, factor, factor)
    store(values, 0, chains)


@njit
def _repeat(address: int, n: Array, constants: Array, out: Array, repeats: int) -> None:
    for _ in range(repeats):
        call(address, (_PATCHES, at(n, 0), at(n, 0), at(constants, 0), at(out, 0), at(out, 0)))


def multiply_add() -> Contender:
    return lambda: _multiply_add(filled(1, _CHAINS, 0.5), 100 * _REPEATS), 100 * _REPEATS * _CHAINS * LANES


def formula_alone(text: str) -> Contender:
    address, n = (
        offspring_routine(parse(text), slopes=False),
        to_lanes(np.random.default_rng(0).uniform(0, 4, (LANES, _PATCHES))),
    )
    return lambda: _repeat(address, n, filled(1, 3, 4.8), filled(1, _PATCHES), _REPEATS), _REPEATS * _PATCHES * LANES
