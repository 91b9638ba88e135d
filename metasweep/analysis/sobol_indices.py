"""Sobol indices from Saltelli's design, by the estimators of Saltelli and co-authors (2010) and Jansen (1999).

Both are means of products of responses. A product is taken between different replicates, whose chance is independent,
so chance adds nothing to it, and the indices are those of the mean response.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from metasweep.analysis.intervals import t_quantile

_MOST_BLOCKS = 20  # of replicates, in the jackknife


@dataclass(frozen=True)
class Indices:
    """`first` and `total` are (estimate, low, high; parameters)."""

    first: Any
    total: Any
    chance: float  # the share of the variance of single runs
    resolved: bool  # whether the mean response varies by more than its own error
    widest: float  # the largest half-width of an interval


def _product(u: Any, v: Any) -> Any:
    """Of the means over the last axis. Where failures leave only one replicate, that has to serve for both."""
    same = u * v
    pairs = np.isfinite(u).sum(axis=-1) * np.isfinite(v).sum(axis=-1) - np.isfinite(same).sum(axis=-1)
    whole = np.nansum(u, axis=-1) * np.nansum(v, axis=-1)
    return np.where(pairs > 0, (whole - np.nansum(same, axis=-1)) / np.maximum(pairs, 1), whole)


def _terms(runs: Any) -> tuple[Any, Any]:
    """Each base point's part in the (first, total; parameters) variances, and in the whole variance."""
    a, b, mixed = runs[0], runs[1], runs[2:]
    # Replicate by replicate, so that what a replicate's runs share cancels.
    change = mixed - a
    parts = np.array([_product(b, change), _product(change, change) / 2])
    return parts, (_product(a, a) + _product(b, b)) / 2


def _centred(runs: Any) -> Any:
    return runs - np.nanmean(runs[:2])


def _between_replicates(runs: Any) -> tuple[Any, int]:
    """The jackknife variance of the indices over blocks of replicates, and the number of blocks."""
    count = min(runs.shape[-1], _MOST_BLOCKS)
    block = np.arange(runs.shape[-1]) % count
    without = (_terms(_centred(runs[..., block != own])) for own in range(count))
    estimates = [parts.mean(axis=-1) / whole.mean() for parts, whole in without]
    return (count - 1) * np.var(estimates, axis=0), count


def complete(runs: Any) -> Any:
    """The base points at which every comparison with A can be made in some replicate."""
    known = np.isfinite(runs)
    return (known[2:] & known[0]).any(axis=-1).all(axis=0) & known[1].any(axis=-1)


def sobol_indices(runs: Any, shared: bool = False) -> Indices:
    """`runs` is (A, B and a row per parameter; complete base points; replicates), with NaN where there is no value.

    With `shared`, a replicate is one landscape or noise path at every point, so the replicates are a sample too.
    """
    runs = _centred(runs)
    runs = runs / np.nanmax(np.abs(runs))  # fourth powers follow
    parts, whole = _terms(runs)
    count, variance = len(whole), whole.mean()
    with np.errstate(all="ignore"):
        shares = parts.mean(axis=-1) / variance
        # The delta method for a ratio of means, as if the base points were independent.
        errors = (parts - shares[..., None] * whole).std(axis=-1, ddof=1) / (variance * np.sqrt(count))
        half = t_quantile([count]) * errors
        if shared and runs.shape[-1] > 2:
            between, blocks = _between_replicates(runs)
            half = np.hypot(half, t_quantile([blocks]) * np.sqrt(between))
        single = np.nanmean(runs[:2] ** 2, axis=-1).mean()
        chance = float(np.clip(1 - variance / single, 0, 1))
    first, total = np.clip([shares, shares - half, shares + half], 0, 1).swapaxes(0, 1)
    resolved = variance > 3 * whole.std(ddof=1) / np.sqrt(count) or (chance < 0.5 and variance > 0)
    return Indices(first, total, chance, bool(resolved), float(half.max()))
