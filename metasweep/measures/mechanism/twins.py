"""Without tangent vectors: whether a run may be chaotic, by a twin that starts almost where it does."""

import numpy as np

from metasweep.kernels.lanes import Array, to_runs
from metasweep.kernels.target import LANES
from metasweep.measures.base import Watched
from metasweep.measures.mechanism.course import BLOCKS, HIGH, LAST, LOW, PATH, Courses

# From the first share of the start to the second of the swing takes some sixteen Lyapunov times.
_NUDGE, _PARTED = 1e-9, 0.01
# A swing under this many times the solver's tolerance, or that share of the variable's whole range, is its error.
_JITTER, _LEAST_SWING = 1e3, 1e-6


def _by_run(courses: Courses, runs: int) -> Array:
    """(runs, blocks, rows, fields)."""
    record = courses.record
    return to_runs(record.reshape(len(record), -1, LANES), runs).reshape(runs, *record.shape[1:-1])[:, :, :-1]


def _twins(watched: Watched, courses: Courses, units: Array) -> Courses:
    assert watched.initial is not None
    # A species that is absent stays so. An empty state has nothing else to nudge.
    sizes = np.where(watched.initial.any(axis=1, keepdims=True), watched.initial, units)
    starts = watched.initial + sizes * np.linspace(_NUDGE, 2 * _NUDGE, watched.patches)
    twins = Courses(starts, courses.rows, watched.generations)
    for interval in watched.probe.states_from(starts):
        twins.update(interval)
    return twins


def part_while_swinging(watched: Watched, courses: Courses, units: Array) -> Array:
    """For each run: whether, in some doubling of the time, it goes to and fro and its twin is no longer beside it."""
    own, twins = _by_run(courses, watched.runs), _by_run(_twins(watched, courses, units), watched.runs)
    parted = np.zeros(watched.runs, dtype=bool)
    for last in range(len(courses.ends), 0, -BLOCKS // 2):
        blocks = slice(max(last - BLOCKS, 0), last)
        low, high = np.fmin.reduce(own[:, blocks, :, LOW], axis=1), np.fmax.reduce(own[:, blocks, :, HIGH], axis=1)
        jitter = np.maximum(_JITTER * watched.probe.tolerance * np.maximum(high, -low), _LEAST_SWING * units)
        swings = (np.nansum(own[:, blocks, :, PATH], axis=1) > 4 * (high - low)) & (high - low > jitter)
        apart = np.fmax.reduce(np.abs(own[:, blocks, :, LAST] - twins[:, blocks, :, LAST]), axis=1)
        parted |= (swings & (apart > _PARTED * (high - low))).any(axis=1)
    return parted
