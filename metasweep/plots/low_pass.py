"""Averaging cells into pixels, so that what is too fine to draw fades instead of turning into a longer period."""

from typing import Any

import numpy as np

_REACH = 4.5  # standard deviations


def weights(edges: Any, pixels: int, blur: float) -> Any:
    """A sparse matrix of each cell's share in each pixel, under a Gaussian whose standard deviation is `blur`.

    `edges` bound the cells, in pixels, and may be uneven or descend. With a blur of one pixel, under 1 % is left of
    any period below two pixels. A plain mean over each pixel would leave up to 64 %, and show it at a false period.
    """
    from scipy.sparse import csr_array
    from scipy.special import ndtr

    cells, centres = len(edges) - 1, np.arange(pixels) + 0.5
    descending = edges[0] > edges[-1]
    edges = edges[::-1] if descending else edges
    first = np.maximum(np.searchsorted(edges, centres - _REACH * blur) - 1, 0)
    last = np.minimum(np.searchsorted(edges, centres + _REACH * blur), cells)
    counts = np.where((centres >= edges[0]) & (centres <= edges[-1]), last - first, 0)
    starts = np.append(0, np.cumsum(counts))
    pixel = np.repeat(np.arange(pixels), counts)
    cell = first[pixel] + np.arange(starts[-1]) - starts[pixel]
    shares = ndtr((edges[cell + 1] - centres[pixel]) / blur) - ndtr((edges[cell] - centres[pixel]) / blur)
    shares /= np.bincount(pixel, shares, minlength=pixels)[pixel]
    return csr_array((shares, cells - 1 - cell if descending else cell, starts), shape=(pixels, cells))


def averaged(values: Any, down: Any, across: Any) -> Any:
    """`values` under the weights of their rows and of their columns."""
    if values.shape[1] * down.shape[0] < values.shape[0] * across.shape[0]:  # whichever leaves less in between
        return (across @ (down @ values).T).T
    return down @ (across @ values.T).T


def edges_around(centres: Any) -> Any:
    """Halfway between neighbours, and as far again at both ends."""
    centres = np.asarray(centres, dtype=float)
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
