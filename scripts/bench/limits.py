"""What this core can do at most: its multiply-add peak, and our power function with nothing around it."""

import numpy as np
from numba import njit

from metasweep.formulas.compiling import elementwise_routine
from metasweep.formulas.elementwise import Elementwise
from metasweep.formulas.parsing import parse
from metasweep.kernels.instructions import Operand, advance, instruction, program_of
from metasweep.kernels.lanes import Array, filled, to_lanes
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import fma, load, loader, store
from scripts.bench.timing import Contender

_CHAINS, _REPEATS, _PATCHES = 12, 200_000, 100
_load_chains = loader(_CHAINS)


@njit
def _multiply_add(values: Array, repeats: int) -> None:
    chains, factor = _load_chains(values, 0), load(values, 0)
    for _ in range(repeats):
        chains = fma(chains, factor, factor)
    store(values, 0, chains)


def multiply_add() -> Contender:
    return lambda: _multiply_add(filled(1, _CHAINS, 0.5), 100 * _REPEATS), 100 * _REPEATS * _CHAINS * LANES


def formula_alone(text: str) -> Contender:
    formula = parse(text)
    work = Elementwise(formula.names, formula.constants, (), (("flush", formula.tree),))
    n = to_lanes(np.random.default_rng(0).uniform(0, 4, (LANES, _PATCHES)))
    arrays = [*(filled(1, 1, 4.8) if name in formula.constants else n for name in formula.names), filled(1, _PATCHES)]

    def repeat() -> None:
        own = instruction(elementwise_routine(work, lone=False), _PATCHES, map(Operand.of, arrays))
        advance(program_of([own]), 1, 1, 0, _REPEATS)

    return repeat, _REPEATS * _PATCHES * LANES
