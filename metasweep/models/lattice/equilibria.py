"""The largest abundance that a generation leaves unchanged, also where two such lie close together beside a fold."""

from collections.abc import Callable

import numpy as np

from metasweep.kernels.lanes import Array

# From abundances, (runs, k), to their change over one generation and its derivative.
Change = Callable[[Array], tuple[Array, Array]]

# 2**-160 to 2**160, eight to each doubling.
_LADDER = np.ldexp(1 + np.arange(8) / 8, np.arange(-160, 160)[:, None]).ravel()
# Three equilibria can share a rung beside a cusp, so the search is repeated on ever finer ladders above a root.
_ZOOMS = 0.3, 0.005
_MOST_TRIES = 16
_ROUNDING = 1e-15


def _bisect(change: Change, derivative: int, above: Array, low: Array, high: Array) -> Array:
    """Where the change, or its derivative, takes the sign `above`."""
    for _ in range(54):
        middle = (low + high) / 2
        below = change(middle)[derivative] * above <= 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high


def _signs(change: Array, n: Array) -> Array:
    """0 where the change is lost in the rounding of n, or undefined."""
    return np.sign(np.where(np.abs(change) > _ROUNDING * n, change, 0))


def _highest_root(change: Change, ladder: Array) -> Array:
    """NaN where there is none. Two roots between one pair of rungs show as a turn in the derivative."""
    values, slopes = change(ladder)
    signs, top = _signs(values, ladder), ladder.shape[1] - 1
    # A rung without a sign, as a root itself is, takes that of the next one up.
    known = np.minimum.accumulate(np.where(signs != 0, np.arange(top + 1), top)[:, ::-1], axis=1)[:, ::-1]
    signs = np.take_along_axis(signs, known, axis=1)
    crosses = signs[:, :-1] * signs[:, 1:] < 0
    # Only a turn that faces zero can reach it.
    untried = crosses | ((slopes[:, :-1] * signs[:, 1:] <= 0) & (slopes[:, 1:] * signs[:, 1:] > 0))
    roots = np.full((len(ladder), 1), np.nan)
    for _ in range(_MOST_TRIES):
        if not (searching := untried.any(axis=1, keepdims=True) & np.isnan(roots)).any():
            break
        step = top - 1 - untried[:, ::-1].argmax(axis=1)[:, None]
        np.put_along_axis(untried, step, False, axis=1)
        low, high = np.take_along_axis(ladder, step, axis=1), np.take_along_axis(ladder, step + 1, axis=1)
        above, crossing = np.take_along_axis(signs, step + 1, axis=1), np.take_along_axis(crosses, step, axis=1)
        if not crossing[searching].all():
            low = np.where(crossing, low, _bisect(change, 1, above, low, high))
        reached, root = _signs(change(low)[0], low) * above <= 0, _bisect(change, 0, above, low, high)
        # A sign change across a pole is no equilibrium.
        roots = np.where(searching & reached & (np.abs(change(root)[0]) <= 1e-6 * root), root, roots)
    return roots


def largest_equilibrium(change: Change, runs: int) -> Array:
    """Shaped (runs, 1). Without a positive one it is the empty state, or NaN if that is none either."""
    roots = _highest_root(change, np.broadcast_to(_LADDER, (runs, len(_LADDER))))
    for width in _ZOOMS:
        higher = _highest_root(change, roots * (1 + width * np.arange(1, 65) ** 2 / 64**2))
        roots = np.where(np.isnan(higher), roots, higher)
    return np.where(np.isnan(roots) & (change(np.zeros((runs, 1)))[0] == 0), 0.0, roots)
