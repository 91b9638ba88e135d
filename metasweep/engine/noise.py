"""Environmental noise, drawn by generation and patch so that a longer run continues the same path."""

from metasweep.kernels.instructions import DETAIL, ROWS, locate, of_group
from metasweep.kernels.variates import standard_normal
from metasweep.kernels.vector import Rows, fma, load, splat, sqrt, store

# The rows that a source has for each run.
KEY, SD, AUTOCORRELATION, SYNCHRONY = range(4)
ANY_LOCAL = DETAIL


def renewing(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
    """An autoregression of order 1 that is stationary from generation 0. Its shocks have a shared and a local part."""
    settings, values, patches = locate(own, 0, 0, 0), locate(own, 1, 0, 0), own[ROWS]
    counter = generation * (patches + 1)
    for group in range(first, stop):
        source, noise = of_group(settings, group), of_group(values, group)
        key, synchrony = load(source, KEY), load(source, SYNCHRONY)
        memory = load(source, AUTOCORRELATION) if generation else splat(0.0)
        size = load(source, SD) * sqrt(1.0 - memory * memory)
        shared, local = size * sqrt(synchrony) * standard_normal(key, counter), size * sqrt(1.0 - synchrony)
        for patch in range(patches):
            shock = fma(local, standard_normal(key, counter + 1 + patch), shared) if own[ANY_LOCAL] else shared
            store(noise, patch, fma(memory, load(noise, patch), shock))
