"""A formula's draws, one for each patch and generation, and what is wrong with an argument that allows none."""

import math

import numpy as np

from metasweep.kernels import draws
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, instruction_routine, integers_at, locate, of_group
from metasweep.kernels.target import LANES
from metasweep.kernels.variates import centred_uniform, standard_normal
from metasweep.kernels.vector import Rows, all_greater, if_greater, load, store

# The operands. An argument that is the same in every patch has a stride of 0.
KEY, FIRST, SECOND, VALUES, SIZE, FAULT = range(6)
FIRST_STRIDE, SECOND_STRIDE = DETAIL, DETAIL + 1
# A fault is its generation and the two arguments.
FAULT_ROWS = 3

KINDS = "normal", "uniform", "gamma", "poisson", "binomial", "negative_binomial", "individuals"
_NORMAL, _UNIFORM, _GAMMA, _POISSON, _BINOMIAL, _NEGATIVE_BINOMIAL, _INDIVIDUALS = range(len(KINDS))


def fault_of(kind: str, name: str, first: float, second: float) -> str:
    """`name` is the draw's owner, and its number there."""
    owner = name.rpartition(" ")[0]
    return {
        "normal": f"normal in {owner} got the sd {first:g}, which is negative",
        "uniform": f"uniform in {owner} got a high that is {-first:g} below its low",
        "gamma": f"gamma in {owner} got the shape {first:g} and the scale {second:g}, of which neither may be negative",
        "poisson": f"poisson in {owner} got the mean {first:g}, which is negative",
        "binomial": f"binomial in {owner} got n = {first:.15g} and p = {second:.15g}; it needs a count and a share",
        "negative_binomial": f"negative_binomial in {owner} got the mean {first:g} and the size {second:g}; "
        "the size must be positive, and the mean not negative",
        "individuals": f"{owner} is {first:.15g} in a patch, and only a count can disperse as individuals",
    }[kind]


@helper
def _note_fault(fault: Rows, size: Rows, lane: int, generation: int, first: float, second: float) -> None:
    """It matters only if it spoils the state, which a branch that is not taken does not. Then it must be kept."""
    if math.isfinite(first) and math.isfinite(second) and not math.isnan(size[lane]):
        fault[lane], fault[LANES + lane], fault[2 * LANES + lane] = generation + 1.0, first, second


def drawing_routine(name: str) -> int:
    kind = KINDS.index(name)

    def drawing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        patches = own[ROWS]
        for group in range(first, stop):
            keys, values = of_group(locate(own, KEY, 0, 0), group), of_group(locate(own, VALUES, step, 0), group)
            firsts = of_group(locate(own, FIRST, step, generation), group)
            seconds = of_group(locate(own, SECOND, step, generation), group)
            size, fault = of_group(locate(own, SIZE, 0, 0), group), of_group(locate(own, FAULT, 0, 0), group)
            words = integers_at(locate(own, KEY, 0, 0)[0] + group * locate(own, KEY, 0, 0)[1])
            for patch in range(patches):
                counter, row = generation * patches + patch, patch * own[FIRST_STRIDE]
                if kind in (_NORMAL, _UNIFORM):
                    key = load(keys, 0)
                    drawn = standard_normal(key, counter) if kind == _NORMAL else centred_uniform(key, counter) + 0.5
                    store(values, patch, if_greater(0.0, load(firsts, row), math.nan, drawn))
                    if all_greater(load(firsts, row), -5e-324):
                        continue
                for lane in range(LANES):
                    a, b = firsts[row * LANES + lane], seconds[patch * own[SECOND_STRIDE] * LANES + lane]
                    stream, value = draws.substream(np.uint64(words[lane]), counter), values[patch * LANES + lane]
                    if kind == _GAMMA:
                        value = draws.gamma(stream, a) if b >= 0 else math.nan
                    elif kind == _POISSON:
                        value = draws.poisson(stream, a)
                    elif kind == _BINOMIAL:
                        value = draws.binomial(stream, a, b)
                    elif kind == _NEGATIVE_BINOMIAL:
                        value = draws.negative_binomial(stream, a, b)
                    elif kind == _INDIVIDUALS:
                        value = a if a >= 0 and a == np.floor(a) else math.nan
                    values[patch * LANES + lane] = value
                    if math.isnan(value):
                        _note_fault(fault, size, lane, generation, a, b)

    return instruction_routine(drawing, name)
