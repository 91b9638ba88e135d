"""The compiled loop over generations. Growth, dispersal and the optional steps are routines called by address."""

from typing import NamedTuple

from metasweep.engine.rest import note_death, note_rest, survey
from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import Rows, Vector, all_greater, at, call, fma, load, splat, store
from metasweep.measures.troughs import note_size


class Program(NamedTuple):
    """What the runs of a batch share. A routine's address is 0 where its step is left out."""

    grow: int
    disperse: int
    disperse_two: int  # the offspring and the first tangent vector in one pass
    compete: int
    perturb: int
    orthonormalize: int
    dispersal_layout: Array
    dispersal_shared: Array
    competition_layout: Array
    quadrature: Array  # each patch's weight in the total; empty for a plain sum
    places: Array  # a patch, or -1 for a weighted sum of the offspring
    tolerances: Array  # (watches, 3): absolute, relative, and 1 to keep the first rest instead of the present one
    work: Array


class Lanes(NamedTuple):
    """What each run has of its own, as (groups, rows, lanes)."""

    state: Array
    constants: Array
    dispersal: Array
    competition: Array
    noise: Array
    place_weights: Array
    tangent_key: Array
    tangents: Array
    rest_time: Array
    rest_state: Array
    troughs: Array
    movement: Array  # in the latest generation
    last_alive: Array  # the state before every patch became empty


class Record(NamedTuple):
    """What the measures get."""

    total: Array  # (groups, generations, lanes)
    places: Array  # (places, groups, generations, lanes)
    states: Array  # (groups, generations, patches or 0, lanes)
    stretching: Array  # (groups, generations, tangents, lanes)


# Blocks of one row per patch at the start of `work`. The operators get the rest.
WORK_BLOCKS = 6


@helper
def copy(source: Rows, target: Rows, rows: int) -> None:
    for row in range(rows):
        store(target, row, load(source, row))


@helper
def dot(a: Rows, b: Rows, rows: int) -> Vector:
    first = second = third = fourth = splat(0.0)
    whole = rows - rows % 4
    for row in range(0, whole, 4):
        first = fma(load(a, row), load(b, row), first)
        second = fma(load(a, row + 1), load(b, row + 1), second)
        third = fma(load(a, row + 2), load(b, row + 2), third)
        fourth = fma(load(a, row + 3), load(b, row + 3), fourth)
    for row in range(whole, rows):
        first = fma(load(a, row), load(b, row), first)
    return (first + second) + (third + fourth)


@helper
def grow_tangent(slopes: Rows, vector: Rows, crowding: Rows, patches: int, change: Rows) -> None:
    """The change in offspring that a small change in abundance and in crowding makes."""
    for patch in range(patches):
        direct = load(slopes, patch) * load(vector, patch)
        store(change, patch, fma(load(slopes, patches + patch), load(crowding, patch), direct))


@kernel
def advance(program: Program, lanes: Lanes, record: Record, start: int) -> None:
    """Take every group from generation `start` through as many generations as `record` holds."""
    groups, generations, _ = record.total.shape
    patches, tangents = lanes.state.shape[1], record.stretching.shape[2]
    crowded, offspring = at(program.work, patches), at(program.work, 2 * patches)
    change = at(offspring, patches)
    slopes, work = at(program.work, 4 * patches), at(program.work, WORK_BLOCKS * patches)
    dispersal_layout, shared = at(program.dispersal_layout, 0), at(program.dispersal_shared, 0)
    competition_layout = at(program.competition_layout, 0)
    watches, tolerances = len(program.tolerances), at(program.tolerances, 0)
    for group in range(groups):
        state, spare = at(lanes.state[group], 0), at(program.work, 0)
        constants, noise = at(lanes.constants[group], 0), at(lanes.noise[group], 0)
        dispersal, competition = at(lanes.dispersal[group], 0), at(lanes.competition[group], 0)
        vectors, key = at(lanes.tangents[group], 0), at(lanes.tangent_key[group], 0)
        if tangents and start == 0:
            # This only seeds the vectors. What it reports goes where the first generation will overwrite it.
            call(program.orthonormalize, (patches, tangents, vectors, key, offspring, at(record.stretching[group], 0)))
        rest_time, rest_state = at(lanes.rest_time[group], 0), at(lanes.rest_state[group], 0)
        troughs = at(lanes.troughs[group], 0)
        _, size, movement = survey(state, state, patches, False)
        for step in range(generations):
            row = group * generations + step
            crowding = state
            if program.compete:
                call(program.compete, (competition_layout, shared, competition, state, crowded, work))
                crowding = crowded
            call(program.grow, (patches, state, crowding, constants, offspring, slopes))
            if program.perturb:
                call(program.perturb, (patches, start + step, 2 if tangents else 0, noise, offspring, slopes))
            for index in range(tangents):
                vector = crowding = at(vectors, index * patches)
                if program.compete:
                    call(program.compete, (competition_layout, shared, competition, vector, crowded, work))
                    crowding = crowded
                grow_tangent(slopes, vector, crowding, patches, change)
                if index or not program.disperse_two:
                    call(program.disperse, (dispersal_layout, shared, dispersal, change, vector, work))
                else:
                    call(program.disperse_two, (dispersal_layout, shared, dispersal, offspring, spare, vector))
            if not program.disperse_two:
                call(program.disperse, (dispersal_layout, shared, dispersal, offspring, spare, work))
            state, spare = spare, state

            earlier_size = size
            # Two copies of the loop, so that neither has a branch in it.
            total, size, movement = (
                survey(state, spare, patches, True) if watches else survey(state, spare, patches, False)
            )
            if len(program.quadrature):
                total = dot(state, at(program.quadrature, 0), patches)
            store(record.total, row, total)
            note_size(size, start + step + 1.0, troughs)
            if not all_greater(size, 0.0):
                note_death(earlier_size, size, spare, patches, at(lanes.last_alive[group], 0))
            for index in range(len(program.places)):
                if program.places[index] < 0:
                    value = dot(offspring, at(lanes.place_weights[group], index * patches), patches)
                else:
                    value = load(state, program.places[index])
                store(record.places[index], row, value)
            if record.states.shape[2]:
                copy(state, at(record.states, row * patches), patches)
            for index in range(watches):
                limit = fma(size, tolerances[3 * index + 1], tolerances[3 * index])
                time, kept = at(rest_time, index), at(rest_state, index * patches)
                note_rest(movement, limit, tolerances[3 * index + 2], start + step + 1.0, state, patches, time, kept)

            if tangents:
                stretching = at(record.stretching, row * tangents)
                call(program.orthonormalize, (patches, tangents, vectors, key, offspring, stretching))
        store(lanes.movement[group], 0, movement)
        if generations % 2:
            copy(state, spare, patches)


@kernel
def apply_growth(address: int, n: Array, crowding: Array, constants: Array, offspring: Array, slopes: Array) -> None:
    """The growth routine alone, on every group."""
    for group in range(len(n)):
        inputs = at(n[group], 0), at(crowding[group], 0), at(constants[group], 0)
        call(address, (n.shape[1], inputs[0], inputs[1], inputs[2], at(offspring[group], 0), at(slopes[group], 0)))


@kernel
def apply_operator(
    address: int, layout: Array, shared: Array, weights: Array, source: Array, target: Array, work: Array
) -> None:
    """One operator alone, on every group."""
    for group in range(len(source)):
        own = at(weights[group], 0)
        call(address, (at(layout, 0), at(shared, 0), own, at(source[group], 0), at(target[group], 0), at(work, 0)))
