"""A generation's exact Jacobian at given states, applied to given changes."""

from collections.abc import Iterator

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.kernels.instructions import Operand, advance, program_of
from metasweep.kernels.lanes import Array, aligned, to_lanes
from metasweep.kernels.target import LANES


def at_states(dynamics: Dynamics, runs: Array, states: Array) -> Assembler:
    """For `states` of (groups, phases, rows, lanes), one group at a time, and without noise."""
    assembler = Assembler(dynamics, Memory(runs, states.shape[2], alone=True), phases=states.shape[1])
    following = assembler.memory.scratch("next", states.shape[2])
    assembler.given |= {"state": Operand.of(states, per_step=True), "next": following}
    return assembler


def carried(dynamics: Dynamics, rests: Array, changes: Array) -> Iterator[tuple[int, Array]]:
    """For each run, what one generation makes of the `changes` (k, dimension) in its state of rest (runs, visible)."""
    stages = dynamics.stages(slopes=True)
    for first in range(0, len(rests), LANES):
        runs = np.arange(first, min(first + LANES, len(rests)))
        states = to_lanes(dynamics.with_past(rests[runs, None])[:, 0])[:, None]
        assembler, vectors = at_states(dynamics, runs, states), aligned(*changes.shape, LANES)
        vectors[:] = changes[..., None]
        program = assembler.instructions(stages.values)
        for vector in vectors:
            assembler.given["vector"] = Operand.shared(vector)
            program += assembler.instructions(stages.carry)
        advance(program_of(program), 1, 1, 0, 1)
        yield from ((run, vectors[..., lane]) for lane, run in enumerate(runs.tolist()))
