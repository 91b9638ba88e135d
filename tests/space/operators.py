"""Applying an operator as the engine does."""

from pathlib import Path

import numpy as np

from metasweep.engine.links import apply_operator
from metasweep.kernels import streams
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import filled, to_lanes, to_runs
from metasweep.kernels.vector import at, call
from metasweep.space.base import Kernel
from metasweep.space.parameters import SpaceParameters


def space_of(**parameters):
    return SpaceParameters.model_validate(parameters, context={}).space


def replicates(*numbers):
    return streams.mix(list(numbers))


def applied(operator, values):
    """To (runs, patches). The target starts as NaN, since nothing may rely on what it held."""
    source = to_lanes(np.asarray(values, dtype=float))
    target, work = filled(*source.shape[:2], np.nan), filled(1, operator.work_rows + 1)
    work[0, -1] = 7
    apply_operator(operator.address, operator.layout, operator.shared, to_lanes(operator.weights), source, target, work)
    assert (work[0, -1] == 7).all()
    return to_runs(target, len(values))


def matrices(operator, size):
    """(runs, to, from)."""
    runs = len(operator.weights)
    return np.stack([applied(operator, np.tile(unit, (runs, 1))) for unit in np.eye(size)], axis=2)


@kernel
def _scatter(address, layout, shared, weights, source, targets, work):
    for generation in range(len(targets)):
        for group in range(len(source)):
            rows = at(weights[group], 0), at(source[group], 0), at(targets[generation, group], 0)
            call(address, (at(layout, 0), at(shared, 0), rows[0], rows[1], rows[2], at(work, 0), generation))


def scattered(operator, values, generations=1):
    """The same values in each generation, (generations, runs, patches)."""
    source, work = to_lanes(np.asarray(values, dtype=float)), filled(1, operator.work_rows + 1)[0]
    targets, work[-1] = np.full((generations, *source.shape), 0.5), 7
    _scatter(operator.address, operator.layout, operator.shared, to_lanes(operator.weights), source, targets, work)
    assert (work[-1] == 7).all()
    return targets.transpose(0, 1, 3, 2).reshape(generations, -1, source.shape[1])[:, : len(values)]


def formula_kernel(*formulas):
    """With one formula for each run."""
    return Kernel("formula", weights=lambda distances: np.array([formula(distances) for formula in formulas], float))


def write(name, text):
    """With | for the end of a line."""
    Path(name).write_text(text.replace("|", "\n") + "\n")
    return name
