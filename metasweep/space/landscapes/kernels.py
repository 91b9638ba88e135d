"""A kernel on a landscape, as links: each patch's emigrants divide by its weights, among itself and the others."""

import math
from dataclasses import replace

import numpy as np

from metasweep.kernels import portable
from metasweep.kernels.lanes import Array
from metasweep.space.base import BadWeights, Kernel, refuse_runs
from metasweep.space.formula import SUMS_TO_INFINITY, SUMS_TO_ZERO, in_parts
from metasweep.space.landscapes.landscape import Landscape
from metasweep.space.landscapes.reach import count_within, links_within
from metasweep.space.links import MOST_LINKS, Links
from metasweep.space.normal import TAIL
from metasweep.space.operator import is_alike


def reach_of(kernel_name: str, sigma: Array) -> Array:
    return np.sqrt(4 * TAIL * sigma) if kernel_name == "normal" else TAIL * sigma


def _named(landscape: Landscape, kernel_name: str, sigma: Array) -> Links:
    reaches = reach_of(kernel_name, sigma)
    if len(landscape) ** 2 > MOST_LINKS:
        distinct, of_run = np.unique(reaches, return_inverse=True)
        cause = f"the kernel joins more than the limit of {MOST_LINKS:,} pairs of patches; give a smaller sigma"
        refuse_runs(count_within(landscape, distinct)[of_run] > MOST_LINKS, cause)
    links, distances = links_within(landscape, reaches.max())
    sigma = (sigma[:1] if is_alike(sigma) else sigma)[:, None]
    exponent = distances * distances / (4 * sigma) if kernel_name == "normal" else distances / sigma
    return replace(links, weights=np.where(exponent <= TAIL, portable.exp(-np.minimum(exponent, TAIL)), 0.0))


def _of_formula(landscape: Landscape, kernel: Kernel, runs: Array) -> Links:
    links, distances = links_within(landscape, math.inf)
    # Every distance is there twice, and in a regular landscape many times.
    distinct, of_link = np.unique(distances, return_inverse=True)
    parts = in_parts(kernel.formula_of(runs), distinct, np.ones(len(runs), dtype=bool))
    weights = np.hstack([own for _, own in parts])
    refuse_runs(weights.max(axis=1) == 0, SUMS_TO_ZERO)
    links = replace(links, weights=(weights[:1] if is_alike(weights) else weights)[:, of_link])
    refuse_runs(np.broadcast_to(np.isinf(links.leaving()).any(axis=1), len(runs)), SUMS_TO_INFINITY)
    return links


def kernel_links(landscape: Landscape, kernel: Kernel, runs: Array, batch_size: int) -> Links:
    """For those runs of the batch that have this landscape."""
    try:
        with np.errstate(over="ignore"):
            if kernel.name == "formula":
                return _of_formula(landscape, kernel, runs).as_shares()
            assert kernel.sigma is not None
            return _named(landscape, kernel.name, kernel.sigma[runs]).as_shares()
    except BadWeights as error:
        raise BadWeights(np.isin(np.arange(batch_size), runs[error.runs]), error.cause) from None
