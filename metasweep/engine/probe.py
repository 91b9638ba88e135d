"""Whether a state or a cycle attracts: a random disturbance is carried through its exact Jacobian, again and again.

That costs no more than the run did, at any size. It errs only if the disturbance all but misses a direction that
grows very slowly.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.engine.engine import apply_operator, copy, dot, grow_tangent
from metasweep.engine.system import System
from metasweep.formulas.exact import underflows
from metasweep.formulas.offspring import offspring_routine
from metasweep.kernels import streams
from metasweep.kernels.cache import helper, kernel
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
    call,
    if_greater,
    larger,
    load,
    smaller,
    splat,
    sqrt,
    store,
)
from metasweep.measures.probe import ATTRACTS, NEUTRAL, REPELS, Probe

# The disturbance starts with about 1 along every direction. These are logarithms of its length. It has died away at
# the first, if it is still shrinking. A state with equal or empty patches may be caught in a symmetry, so it needs the
# second. The third is beyond any passing amplification.
_FADED, _GONE, _GROWN = math.log(1e-4), math.log(1e-9), math.log(1e30)
_STEPS_AT_ONCE = 32
# Skipping ahead can enlarge a direction that spirals, so it must stop well before growth is judged.
_SKIPPING_BLOCKS = 8
_LEAST_STEPS = 4096
# Growth per step under this is the error of the state itself.
_NO_GROWTH = 1e-8

_LENGTH, _HALFWAY, _VERDICT, _GOAL = range(4)


class _Map(NamedTuple):
    """A system's routines and arrays, the latter with one row per run."""

    grow: int
    disperse: int
    compete: int
    dispersal_layout: Array
    dispersal_shared: Array
    competition_layout: Array
    constants: Array
    dispersal: Array
    competition: Array
    keys: Array


class _Plan(NamedTuple):
    """The disturbance goes through `blocks` of `steps`, a whole number of cycles. One call does `first` to `stop`."""

    steps: int
    blocks: int
    first: int
    stop: int


@helper
def _gather(by_run: Array, runs: Array, group: int, target: Rows) -> Rows:
    """Lay a group's rows side by side at `target`, and return the place after them."""
    for lane in range(LANES):
        run = runs[min(group * LANES + lane, len(runs) - 1)]
        for row in range(by_run.shape[1]):
            target[row * LANES + lane] = by_run[run, row]
    return at(target, by_run.shape[1])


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


@kernel
def _disturb(own: _Map, runs: Array, cycles: Array, plan: _Plan, vectors: Array, found: Array, memory: Array) -> None:
    """`cycles` is (groups, period · patches, lanes). A lane keeps the first verdict that it gets."""
    patches = vectors.shape[1]
    period = cycles.shape[1] // patches
    dispersal_layout, shared = at(own.dispersal_layout, 0), at(own.dispersal_shared, 0)
    competition_layout = at(own.competition_layout, 0)
    crowded, change, earlier = at(memory, 0), at(memory, patches), at(memory, 2 * patches)
    slopes = at(memory, 3 * patches)
    constants = at(slopes, 2 * patches * period)
    for group in range(len(vectors)):
        vector, length, verdict = at(vectors[group], 0), load(found[group], _LENGTH), load(found[group], _VERDICT)
        if all_greater(absolute(verdict), 0.0):
            continue
        dispersal = _gather(own.constants, runs, group, constants)
        competition = _gather(own.dispersal, runs, group, dispersal)
        key = _gather(own.competition, runs, group, competition)
        work = _gather(own.keys, runs, group, key)
        for phase in range(period):
            state = crowding = at(cycles[group], phase * patches)
            if own.compete:
                call(own.compete, (competition_layout, shared, competition, state, crowded, work))
                crowding = crowded
            call(own.grow, (patches, state, crowding, constants, change, at(slopes, 2 * patches * phase)))
        if plan.first == 0:
            store(found[group], _GOAL, _goal(at(cycles[group], 0), patches))
            for patch in range(patches):
                draw = centred_uniform(load(key, 0), patch)
                store(vector, patch, draw + if_greater(draw, 0.0, 0.75, -0.75))

        for block in range(plan.first, plan.stop):
            before, phase = length, 0
            copy(vector, earlier, patches)
            for step in range(plan.steps):
                crowding = vector
                if own.compete:
                    call(own.compete, (competition_layout, shared, competition, vector, crowded, work))
                    crowding = crowded
                grow_tangent(at(slopes, 2 * patches * phase), vector, crowding, patches, change)
                call(own.disperse, (dispersal_layout, shared, dispersal, change, vector, work))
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


class MapProbe(Probe):
    """Noise is left out. `steps_per_call` keeps a compiled call on one vector of runs short."""

    exact = True

    def __init__(self, system: System, keys: streams.Keys, steps_per_call: int) -> None:
        self._system, self._keys, self._steps_per_call = system, keys, steps_per_call
        self._last_alive: dict[int, Array] = {}
        self._dead = np.zeros(len(keys), dtype=bool)

    @cached_property
    def _map(self) -> _Map:
        system, competition = self._system, self._system.competition
        return _Map(
            grow=offspring_routine(system.formula, slopes=True),
            disperse=system.dispersal.address,
            compete=competition.address if competition else 0,
            dispersal_layout=system.dispersal.layout,
            dispersal_shared=system.dispersal.shared,
            competition_layout=(competition or system.dispersal).layout,
            constants=np.array(system.constants, dtype=float, order="C"),
            dispersal=np.array(system.dispersal.weights, dtype=float, order="C"),
            competition=np.array(competition.weights if competition else system.constants[:, :0], float, order="C"),
            keys=streams.branch(self._keys, "probe").view(float).reshape(-1, 1),
        )

    def verdicts(self, runs: Array, cycles: Array, generation: int) -> Array:
        own, (count, period, patches) = self._map, cycles.shape
        groups, steps = groups_for(count), period * math.ceil(_STEPS_AT_ONCE / period)
        # What drew a run this close must fade within half its length. A ghost's pull is far weaker than that.
        blocks = 2 * math.ceil(max(_LEAST_STEPS, generation / 2) / steps / 2)
        blocks = max(blocks, 4 * _SKIPPING_BLOCKS)

        found, states, vectors = filled(groups, 4), to_lanes(cycles.reshape(count, -1)), aligned(groups, patches, LANES)
        rows = (
            patches * (3 + 2 * period) + own.constants.shape[1] + own.dispersal.shape[1] + own.competition.shape[1] + 1
        )
        memory = filled(1, rows + self._system.dispersal.work_rows)
        first = 0
        while first < blocks and (undecided := int((found[:, _VERDICT] == 0).any(axis=1).sum())):
            stop_if_cancelled()
            stop = min(first + max(self._steps_per_call // (undecided * steps), 1), blocks)
            _disturb(own, np.ascontiguousarray(runs), states, _Plan(steps, blocks, first, stop), vectors, found, memory)
            first = stop
        length, halfway, verdict, _ = to_runs(found, count).T
        late = length - halfway
        fading, growing = (length < _FADED) & (late < -2), late > _NO_GROWTH * steps * blocks / 2
        return np.where(verdict != NEUTRAL, verdict, ATTRACTS * fading + REPELS * growing).astype(np.int64)

    def recovers(self, runs: Array) -> Array:
        empty = np.zeros((len(runs), 1, self._system.initial.shape[1]))
        return np.asarray(self.verdicts(runs, empty, 0) == REPELS)

    def noisy(self, runs: Array) -> Array:
        return self._system.noise[1][runs] > 0 if self._system.noise else super().noisy(runs)

    def note_deaths(self, runs: Array, size: Array, last_alive: Array) -> None:
        """After each interval, since a run's lane may go to another."""
        if size.all():
            return
        for group, lane in zip(*np.nonzero((size == 0) & (runs >= 0) & ~self._dead[runs]), strict=True):
            self._dead[runs[group, lane]] = True
            self._last_alive[runs[group, lane]] = last_alive[group, :, lane].copy()

    def underflowed(self, runs: Array) -> Array:
        # A run that stalled at the bottom, short of zero, was held there by rounding.
        found = ~self._dead[runs]
        if len(empty := runs[~found]):
            states = np.array([self._last_alive[run] for run in empty])
            crowding = self._crowding(empty, states)
            found[~found] = list(map(self._underflows, empty, states, crowding))
        return found

    def _crowding(self, runs: Array, states: Array) -> Array:
        if (operator := self._system.competition) is None:
            return states
        weights, source, work = to_lanes(operator.weights[runs]), to_lanes(states), filled(1, operator.work_rows)
        crowding = aligned(*source.shape)
        apply_operator(operator.address, operator.layout, operator.shared, weights, source, crowding, work)
        return to_runs(crowding, len(runs))

    def _underflows(self, run: int, state: Array, crowding: Array) -> bool:
        formula = self._system.formula
        constants = dict(zip(formula.constants, self._system.constants[run].tolist(), strict=True))
        patches = zip(state.tolist(), crowding.tolist(), strict=True)
        return any(underflows(formula.tree, constants | {"n": n, "crowding": own}) for n, own in patches if n)
