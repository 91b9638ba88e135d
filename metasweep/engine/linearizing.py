"""A generation's exact Jacobian at given states, applied to given changes."""

from collections.abc import Iterator

import numpy as np

from metasweep.engine.assembling import Assembler
from metasweep.engine.dynamics import Dynamics
from metasweep.engine.memory import Memory
from metasweep.kernels.instructions import Operand, advance, program_of
from metasweep.kernels.lanes import Array, aligned, to_lanes, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.probe import Linear

_FLOATS_AT_ONCE = 2**20


def at_states(dynamics: Dynamics, runs: Array, states: Array) -> Assembler:
    """For `states` of (groups, phases, rows, lanes), one group at a time, and without noise."""
    assembler = Assembler(dynamics, Memory(runs, states.shape[2], alone=True), phases=states.shape[1])
    following = assembler.memory.scratch("next", states.shape[2])
    assembler.given |= {"state": Operand.of(states, per_step=True), "next": following}
    return assembler


def _in_parts(dynamics: Dynamics, runs: Array, rests: Array, changes: Array) -> Iterator[tuple[Array, Array]]:
    stages, at_once = dynamics.stages(slopes=True), LANES * max(_FLOATS_AT_ONCE // (changes.size * LANES), 1)
    for first in range(0, len(runs), at_once):
        own = slice(first, first + at_once)
        states = to_lanes(dynamics.with_past(rests[own, None])[:, 0])
        values, vectors = aligned(*states.shape), aligned(len(states), *changes.shape, LANES)
        vectors[:] = changes[..., None]
        assembler = Assembler(dynamics, Memory(runs[own], dynamics.dimension, alone=True))
        assembler.given |= {"state": Operand.of(states), "next": Operand.of(values)}
        assembler.given["vector"] = Operand.of(vectors, per_step=True)
        advance(program_of(assembler.instructions([*stages.values, *stages.carry])), len(states), 1, 0, len(changes))
        count = len(runs[own])
        answers = to_runs(vectors.reshape(len(states), -1, LANES), count).reshape(count, *changes.shape)
        yield to_runs(values, count), answers


def carried(dynamics: Dynamics, runs: Array, rests: Array, changes: Array) -> Iterator[tuple[Array, Array]]:
    """For each run in its state of rest (runs, visible): the equations' values, and what they make of the `changes`.

    Those are (k, dimension).
    """
    for part in _in_parts(dynamics, runs, rests, changes):
        yield from zip(*part, strict=True)


def linear(dynamics: Dynamics, runs: Array, states: Array, of_rates: bool) -> Linear:
    parts = zip(*_in_parts(dynamics, runs, states, np.eye(dynamics.dimension)), strict=True)
    values, answers = map(np.concatenate, parts)
    jacobian, visible = answers.transpose(0, 2, 1), dynamics.visible
    if of_rates:
        return Linear(values, jacobian, jacobian)
    slopes = jacobian[:, :visible]
    if dynamics.dimension > visible:
        slopes = slopes @ dynamics.with_past(np.eye(visible)[:, None])[:, 0].T
    return Linear(values[:, :visible] - states, slopes - np.eye(visible), jacobian)
