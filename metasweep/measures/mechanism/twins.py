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


def courses_from(watched: Watched, rows: Array, runs: Array, starts: Array) -> Courses:
    courses = Courses(starts, rows, watched.generations)
    for interval in watched.probe.states_from(runs, starts):
        courses.update(interval)
    return courses


def _nudged(starts: Array, units: Array) -> Array:
    """A species that is absent stays so. An empty state has nothing else to nudge."""
    sizes = np.where(starts.any(axis=1, keepdims=True), starts, units)
    return np.asarray(starts + sizes * np.linspace(_NUDGE, 2 * _NUDGE, starts.shape[1]))


def parting(watched: Watched, courses: Courses, runs: Array, starts: Array, units: Array) -> Array:
    """For each run: the first time at which it goes to and fro and its twin is no longer beside it, or infinity."""
    own = _by_run(courses, len(runs))
    twins = _by_run(courses_from(watched, courses.rows, runs, _nudged(starts, units)), len(runs))
    parted = np.zeros(own.shape[:2], dtype=bool)
    for last in range(len(courses.ends), 0, -BLOCKS // 2):
        blocks = slice(max(last - BLOCKS, 0), last)
        low, high = np.fmin.reduce(own[:, blocks, :, LOW], axis=1), np.fmax.reduce(own[:, blocks, :, HIGH], axis=1)
        jitter = np.maximum(_JITTER * watched.probe.tolerance * np.maximum(high, -low), _LEAST_SWING * units)
        swings = (np.nansum(own[:, blocks, :, PATH], axis=1) > 4 * (high - low)) & (high - low > jitter)
        apart = np.abs(own[:, blocks, :, LAST] - twins[:, blocks, :, LAST])
        parted[:, blocks] |= (swings[:, None] & (apart > _PARTED * (high - low)[:, None])).any(axis=2)
    return np.where(parted.any(axis=1), courses.ends[parted.argmax(axis=1)], np.inf)
