"""Whether an empty state stays empty, where the equations alone cannot tell: it is held there, and watched."""

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.kernels.instructions import Operand, advance, program_of
from metasweep.kernels.lanes import Array, filled, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.troughs import BOTTOM

# A short run is watched for this many generations of a patch, and a long one for its own length.
_LEAST_CHANCES = 10_000
_RECORD_FLOATS = 2**18


def refilled(dynamics: Dynamics, runs: Array, generation: int, steps_per_call: int) -> Array:
    """For each of the `runs`, whether anything appears in the generations after this one."""
    rows, end = dynamics.dimension, generation + max(generation, _LEAST_CHANCES // dynamics.patches)
    memory = Memory(runs, rows)
    at_once = max(1, min(_RECORD_FLOATS // (memory.runs.size * rows), steps_per_call // memory.groups, 1024))
    empty, record = filled(1, rows), filled(memory.groups, at_once * rows)
    assembler = Assembler(dynamics, memory)
    assembler.given["state"] = Operand.shared(empty)
    assembler.given["next"] = Operand.of(record.reshape(memory.groups, at_once, rows, LANES), per_step=True)
    program = program_of(assembler.instructions(dynamics.stages(slopes=False).values) + assembler.renew_noise())
    found = np.zeros(len(runs), dtype=bool)
    while generation < end and not found.all():
        stop_if_cancelled()
        advance(program, memory.groups, memory.abreast, generation, min(at_once, end - generation))
        found |= (to_runs(np.abs(record), len(runs)) > BOTTOM).any(axis=1)
        generation += at_once
    return found
