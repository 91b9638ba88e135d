"""Applying an operator as the engine does."""

import numpy as np

from metasweep.engine.engine import apply_operator
from metasweep.kernels import streams
from metasweep.kernels.lanes import filled, to_lanes, to_runs
from metasweep.space.parameters import SpaceParameters


def space_of(**parameters):
    return SpaceParameters.model_validate(parameters, context={}).space


def replicates(*numbers):
    return streams.mix(list(numbers))


def applied(operator, values):
    """To (runs, patches). The target starts as NaN, since nothing may rely on what it held."""
    source = to_lanes(np.asarray(values, dtype=float))
    target, work = filled(*source.shape[:2], np.nan), filled(1, operator.work_rows + 1)[0]
    work[-1] = 7
    apply_operator(operator.address, operator.layout, operator.shared, to_lanes(operator.weights), source, target, work)
    assert (work[-1] == 7).all()
    return to_runs(target, len(values))


def matrices(operator, size):
    """(runs, to, from)."""
    runs = len(operator.weights)
    return np.stack([applied(operator, np.tile(unit, (runs, 1))) for unit in np.eye(size)], axis=2)
