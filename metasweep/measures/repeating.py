"""When a state that repeats may be believed to go on doing so."""

import numpy as np

from metasweep.kernels.lanes import Array

# By default, two states are the same if no patch differs by more than this share of the largest.
SAME = 1e-8
# A swing under this share of the largest patch can be rounding that the dynamics amplify.
JITTER = 1e-12


def lasts(swing: Array | float, drift: Array | float, size: Array | float, generations: float) -> Array:
    """Whether an oscillation is no damped one: at `drift` per generation, it outlasts a run ten times as long."""
    return np.asarray((swing > 10.0 * generations * drift) & (swing > JITTER * size))


def long_enough(held: Array, longest_broken: Array | float, generations: int) -> Array:
    """Without the equations, as with counts that happen to be equal: whether a spell is far longer than chance gave."""
    return np.asarray((held >= min(16, generations // 2)) & (held > 3 * longest_broken))
