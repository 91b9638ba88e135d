"""The compiled loop over generations. Growth, dispersal and the optional steps are routines called by address."""

from typing import NamedTuple

from metasweep.kernels.cache import helper, kernel
from metasweep.kernels.lanes import Array
from metasweep.kernels.vector import (
    Rows,
    Vector,
    absolute,
    all_greater,
    at,
    call,
    fma,
    if_greater,
    larger,
    load,
    splat,
    store,
)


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
    tolerances: Array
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
def _sum(values: Rows, rows: int) -> Vector:
    even = odd = splat(0.0)
    for row in range(0, rows - 1, 2):
        even, odd = even + load(values, row), odd + load(values, row + 1)
    return even + load(values, rows - 1) + odd if rows % 2 else even + odd


@helper
def _movement(before: Rows, after: Rows, patches: int, tolerance: float, time: Rows) -> Vector:
    """The largest change of any patch, or enough of it to show that no lane has just come to rest."""
    # Lanes that were at rest before count as moving, so that they keep their first answer.
    most = if_greater(load(time, 0), 0.0, 1e308, 0.0)
    for patch in range(patches):
        most = larger(most, absolute(load(after, patch) - load(before, patch)))
        if patch % 4 == 3 and all_greater(most, tolerance):
            break
    return most


@helper
def _note_rest(
    movement: Vector, tolerance: float, generation: int, state: Rows, patches: int, time: Rows, kept: Rows
) -> None:
    if not all_greater(movement, tolerance):
        store(time, 0, if_greater(movement, tolerance, load(time, 0), float(generation)))
        for patch in range(patches):
            store(kept, patch, if_greater(movement, tolerance, load(kept, patch), load(state, patch)))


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
    for group in range(groups):
        state, spare = at(lanes.state[group], 0), at(program.work, 0)
        constants, noise = at(lanes.constants[group], 0), at(lanes.noise[group], 0)
        dispersal, competition = at(lanes.dispersal[group], 0), at(lanes.competition[group], 0)
        vectors, key = at(lanes.tangents[group], 0), at(lanes.tangent_key[group], 0)
        if tangents and start == 0:
            # This only seeds the vectors. What it reports goes where the first generation will overwrite it.
            call(program.orthonormalize, (patches, tangents, vectors, key, offspring, at(record.stretching[group], 0)))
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
                for patch in range(patches):
                    direct = load(slopes, patch) * load(vector, patch)
                    store(change, patch, fma(load(slopes, patches + patch), load(crowding, patch), direct))
                if index or not program.disperse_two:
                    call(program.disperse, (dispersal_layout, shared, dispersal, change, vector, work))
                else:
                    call(program.disperse_two, (dispersal_layout, shared, dispersal, offspring, spare, vector))
            if not program.disperse_two:
                call(program.disperse, (dispersal_layout, shared, dispersal, offspring, spare, work))
            state, spare = spare, state

            if len(program.quadrature):
                store(record.total, row, dot(state, at(program.quadrature, 0), patches))
            else:
                store(record.total, row, _sum(state, patches))
            for index in range(len(program.places)):
                if program.places[index] < 0:
                    value = dot(offspring, at(lanes.place_weights[group], index * patches), patches)
                else:
                    value = load(state, program.places[index])
                store(record.places[index], row, value)
            if record.states.shape[2]:
                copy(state, at(record.states, row * patches), patches)
            for index in range(len(program.tolerances)):
                time, kept = at(lanes.rest_time[group], index), at(lanes.rest_state[group], index * patches)
                movement = _movement(spare, state, patches, program.tolerances[index], time)
                _note_rest(movement, program.tolerances[index], start + step + 1, state, patches, time, kept)

            if tangents:
                stretching = at(record.stretching, row * tangents)
                call(program.orthonormalize, (patches, tangents, vectors, key, offspring, stretching))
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
