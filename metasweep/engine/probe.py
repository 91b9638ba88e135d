"""Whether a state or a cycle attracts: a random disturbance is carried through its exact Jacobian, again and again.

That costs no more than the run did, at any size. It errs only if the disturbance all but misses a direction that
grows very slowly.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.dynamics import DEVIATION, Dynamics
from metasweep.engine.linearizing import at_states, linear
from metasweep.engine.links import copy, dot
from metasweep.engine.refilling import refilled
from metasweep.formulas.exact import underflows
from metasweep.formulas.staging import Compute
from metasweep.kernels import streams
from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.instructions import Operand, advance, perform, program_of
from metasweep.kernels.lanes import Array, aligned, filled, groups_for, to_lanes, to_runs
from metasweep.kernels.portable import vector_exp, vector_log
from metasweep.kernels.target import LANES
from metasweep.kernels.variates import centred_uniform
from metasweep.kernels.vector import (
    Rows,
    Vector,
    absolute,
    all_greater,
    at,
    if_greater,
    larger,
    load,
    smaller,
    splat,
    sqrt,
    store,
)
from metasweep.measures.equilibria import NO_GROWTH
from metasweep.measures.probe import ATTRACTS, NEUTRAL, REPELS, Linear, Probe
from metasweep.measures.troughs import LONGEST, SIZE

# The disturbance starts with about 1 along every direction. These are logarithms of its length. It has died away at
# the first, if it is still shrinking. A state with equal or empty patches may be caught in a symmetry, so it needs the
# second. The third is beyond any passing amplification.
_FADED, _GONE, _GROWN = math.log(1e-4), math.log(1e-9), math.log(1e30)
_STEPS_AT_ONCE = 32
# Skipping ahead can enlarge a direction that spirals, so it must stop well before growth is judged.
_SKIPPING_BLOCKS = 8
_LEAST_STEPS = 4096

_LENGTH, _HALFWAY, _VERDICT, _GOAL = range(4)


class _Plan(NamedTuple):
    """The disturbance goes through `blocks` of `steps`, a whole number of cycles. One call does `first` to `stop`."""

    steps: int
    blocks: int
    first: int
    stop: int


@helper
def _rescale(vector: Rows, patches: int) -> Vector:
    """To a length of 1. Returns the logarithm of the length before, which is NaN after an overflow."""
    square = larger(1e-300, dot(vector, vector, patches))
    scale = 1.0 / sqrt(square)
    for patch in range(patches):
        scaled = load(vector, patch) * scale
        store(vector, patch, if_greater(absolute(scaled), 1e-100, scaled, 0.0))
    return vector_log(square) * 0.5


@helper
def _goal(state: Rows, patches: int) -> Vector:
    """_GONE for a state with an empty patch or a symmetry, and else _FADED.

    No mirror image or shift of a lattice leaves its first, second and last patch all in place.
    """
    gap = splat(1.0)
    for patch in range(patches):
        gap = smaller(absolute(load(state, patch)), gap)
        for other in 0, min(1, patches - 1), patches - 1:
            if other != patch:
                gap = smaller(absolute(load(state, patch) - load(state, other)), gap)
    return if_greater(gap, 0.0, _FADED, _GONE)


@helper
def _skip_ahead(vector: Rows, earlier: Rows, patches: int, fall: Vector, least_fall: float) -> Vector:
    """Take out the direction that fades most slowly, by Aitken's extrapolation from two unit vectors.

    (z − μ) / (1 − μ) shrinks no eigenvector whose z is 1 or more in size, so this cannot hide one that grows.
    Returns the logarithm of the length that is left, as a share of `vector`'s.
    """
    cosine = dot(vector, earlier, patches)
    mu = vector_exp(0.0 - fall) * cosine
    square = (1.0 - cosine * cosine) / ((1.0 - mu) * (1.0 - mu))
    pays = if_greater(fall, least_fall, if_greater(mu, 0.0, 0.1 - square, 0.0), 0.0)
    if all_greater(1e-300, pays):
        return splat(0.0)
    for patch in range(patches):
        store(earlier, patch, (load(vector, patch) - cosine * load(earlier, patch)) / (1.0 - mu))
    left = _rescale(earlier, patches)
    for patch in range(patches):
        store(vector, patch, if_greater(pays, 0.0, load(earlier, patch), load(vector, patch)))
    return if_greater(pays, 0.0, left, 0.0)


class _Programs(NamedTuple):
    """The first stores the slopes at a phase of the cycle, and the second carries the disturbance through them."""

    linearize: Array
    carry: Array


@kernel
def _disturb(
    own: _Programs, cycles: Array, plan: _Plan, keys: Array, vectors: Array, found: Array, spare: Array
) -> None:
    """`cycles` is (groups, period, rows, lanes). A lane keeps the first verdict that it gets."""
    period, patches, earlier = cycles.shape[1], vectors.shape[1], at(spare, 0)
    for group in range(len(vectors)):
        vector, length, verdict = at(vectors[group], 0), load(found[group], _LENGTH), load(found[group], _VERDICT)
        if all_greater(absolute(verdict), 0.0):
            continue
        for phase in range(period):
            perform(own.linearize, group, group + 1, phase, 0)
        if plan.first == 0:
            store(found[group], _GOAL, _goal(at(cycles[group], 0), patches))
            for patch in range(patches):
                draw = centred_uniform(load(keys[group], 0), patch)
                store(vector, patch, draw + if_greater(draw, 0.0, 0.75, -0.75))

        for block in range(plan.first, plan.stop):
            before, phase = length, 0
            copy(vector, earlier, patches)
            for step in range(plan.steps):
                perform(own.carry, group, group + 1, phase, 0)
                phase = phase + 1 if phase + 1 < period else 0
                # Within a cycle, a crash can shrink the vector out of range before it grows again.
                if period > 1 or step == plan.steps - 1:
                    length = length + _rescale(vector, patches)
            # The first block shows no rate, since whatever dies at once does so in it.
            least_fall = 4.0 / plan.blocks if block else math.inf
            if block < _SKIPPING_BLOCKS:
                length = length + _skip_ahead(vector, earlier, patches, before - length, least_fall)
            goal = if_greater(before - length, least_fall, load(found[group], _GOAL), -math.inf)
            now = if_greater(_GROWN, length, if_greater(length, goal, 0.0, float(ATTRACTS)), float(REPELS))
            verdict = if_greater(absolute(verdict), 0.0, verdict, now)
            if 2 * (block + 1) == plan.blocks:
                store(found[group], _HALFWAY, length)
            if all_greater(absolute(verdict), 0.0):
                break
        store(found[group], _LENGTH, length)
        store(found[group], _VERDICT, verdict)


class _Bench:
    """Room and instructions for cycles of one period. Assembling them costs more than most probes do."""

    def __init__(self, dynamics: Dynamics, period: int, runs: int) -> None:
        groups, stages = groups_for(runs), dynamics.stages(slopes=True)
        self.states = aligned(groups, period, dynamics.dimension, LANES)
        self.vectors = aligned(groups, dynamics.dimension, LANES)
        assembler = at_states(dynamics, np.arange(runs), self.states)
        assembler.given["vector"], self.memory = Operand.of(self.vectors), assembler.memory
        self.programs = _Programs(*(program_of(assembler.instructions(own)) for own in (stages.values, stages.carry)))


class MapProbe(Probe):
    """Noise is left out. `steps_per_call` keeps a compiled call on one vector of runs short."""

    def __init__(self, dynamics: Dynamics, steps_per_call: int) -> None:
        self._given, self._steps_per_call, self.exact = dynamics, steps_per_call, dynamics.foreseeable
        self._last_alive: dict[int, Array] = {}
        self._dead, self._absence = np.zeros(len(dynamics.streams), dtype=bool), np.zeros(len(dynamics.streams), int)

    @cached_property
    def _dynamics(self) -> Dynamics:
        return replace(self._given, constants={**self._given.constants, DEVIATION: np.zeros(len(self._dead))})

    @cached_property
    def _keys(self) -> Array:
        return streams.branch(self._given.streams, "probe").view(float)[:, None]

    @cached_property
    def _resting(self) -> _Bench:
        return _Bench(self._dynamics, 1, len(self._dead))

    def verdicts(self, runs: Array, cycles: Array, generation: int) -> Array:
        return self._carried(runs, cycles, generation) if self.exact else super().verdicts(runs, cycles, generation)

    def _carried(self, runs: Array, cycles: Array, generation: int) -> Array:
        (count, period, _), rows = cycles.shape, self._given.dimension
        groups, steps = groups_for(count), period * math.ceil(_STEPS_AT_ONCE / period)
        # What drew a run this close must fade within half its length. A ghost's pull is far weaker than that.
        blocks = 2 * math.ceil(max(_LEAST_STEPS, generation / 2) / steps / 2)
        blocks = max(blocks, 4 * _SKIPPING_BLOCKS)

        bench = self._resting if period == 1 else _Bench(self._dynamics, period, count)
        bench.memory.choose(runs)
        programs, states, vectors = bench.programs, bench.states[:groups], bench.vectors[:groups]
        states[:] = to_lanes(self._given.with_past(cycles).reshape(count, -1)).reshape(states.shape)
        found, spare, keys = filled(groups, 4), aligned(rows, LANES), to_lanes(self._keys[runs])
        first = 0
        while first < blocks and (undecided := int((found[:, _VERDICT] == 0).any(axis=1).sum())):
            stop_if_cancelled()
            stop = min(first + max(self._steps_per_call // (undecided * steps), 1), blocks)
            _disturb(programs, states, _Plan(steps, blocks, first, stop), keys, vectors, found, spare)
            first = stop
        length, halfway, verdict, _ = to_runs(found, count).T
        late = length - halfway
        fading, growing = (length < _FADED) & (late < -2), late > NO_GROWTH * steps * blocks / 2
        return np.where(verdict != NEUTRAL, verdict, ATTRACTS * fading + REPELS * growing).astype(np.int64)

    def linear(self, runs: Array, states: Array) -> Linear:
        return linear(self._dynamics, runs, states, of_rates=False)

    def recovers(self, runs: Array) -> Array:
        if self._given.draws or self._given.timed:
            return super().recovers(runs)
        return np.asarray(self._carried(runs, np.zeros((len(runs), 1, self._given.visible)), 0) == REPELS)

    def returns(self, runs: Array, generation: int) -> Array:
        return refilled(self._given, runs, generation, self._steps_per_call)

    def noisy(self, runs: Array) -> Array:
        if self.exact and DEVIATION in self._given.constants:
            return np.asarray(self._given.constants[DEVIATION][runs] > 0)
        return np.full(len(runs), not self.exact)

    def longest_absence(self, runs: Array) -> Array:
        return np.asarray(self._absence[runs])

    def note_deaths(self, runs: Array, troughs: Array, last_alive: Array) -> None:
        """After each interval, since a run's lane may go to another."""
        if (size := troughs[:, SIZE]).all():
            return
        self._absence[runs[runs >= 0]] = troughs[:, LONGEST][runs >= 0]
        for group, lane in zip(*np.nonzero((size == 0) & (runs >= 0) & ~self._dead[runs]), strict=True):
            self._dead[runs[group, lane]] = True
            self._last_alive[runs[group, lane]] = last_alive[group, :, lane].copy()

    def underflowed(self, runs: Array) -> Array:
        if self._given.draws or self._given.timed:
            return super().underflowed(runs)
        # A run that stalled at the bottom, short of zero, was held there by rounding.
        found = ~self._dead[runs] & self.exact
        for start in range(0, len(empty := np.flatnonzero(self._dead[runs])), LANES):
            found[empty[start : start + LANES]] = self._underflow(runs[empty[start : start + LANES]])
        return np.asarray(found & (self.exact or self.recovers(runs)))

    def _underflow(self, runs: Array) -> list[bool]:
        """For one group: the last step again, with its equations in decimal arithmetic."""
        states = np.array([self._last_alive[run] for run in runs])
        lanes, stages, patches = to_lanes(states)[:, None], self._given.stages(slopes=False).values, self._given.patches
        assembler = at_states(self._dynamics, runs, lanes)
        last = [own for own in stages if isinstance(own, Compute)][-1]
        advance(program_of(assembler.instructions(stages[: stages.index(last)])), 1, 1, 0, 1)
        inputs = {
            name: np.broadcast_to(assembler.operand(slot).values(1 if slot.uniform else patches), (patches, LANES))
            for name, slot in zip(last.work.inputs, last.operands, strict=False)
        }
        terms, alive = dict(last.work.terms), states[:, : self._given.visible].reshape(len(runs), -1, patches)

        def lost(lane: int, variable: int, patch: int) -> bool:
            values = {name: float(own[patch, lane]) for name, own in inputs.items()}
            return underflows(last.work.values[variable], terms, values)

        return [any(lost(lane, *place) for place in np.argwhere(alive[lane]).tolist()) for lane in range(len(runs))]
