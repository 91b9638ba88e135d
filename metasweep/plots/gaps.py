"""Where a line must break, since joining its points would suggest results between them."""

from typing import Any

import numpy as np

_LONG = 3.5  # times the usual step
_VISIBLE = 0.05  # of the range; random values leave many gaps below this


def _unevenness(steps: Any) -> float:
    usual = np.median(steps)
    return float(np.median(np.abs(steps - usual)) / usual)


def long_gaps(at: Any, logarithmic: bool) -> Any:
    """For each step between ascending values. Those of a series such as 1, 10, 100 are compared as ratios."""
    steps = np.diff(at)
    ratios = np.diff(np.log(np.where(at > 0, at, np.nan)))
    known = ratios[ratios > 0]
    if len(known) > len(steps) / 2 and (logarithmic or _unevenness(known) < _unevenness(steps[steps > 0])):
        steps = ratios
    if not len(known := steps[steps > 0]):
        return np.zeros(len(steps), dtype=bool)
    return steps > max(_LONG * np.median(known), _VISIBLE * known.sum())


def skipped(at: Any, everyones: Any) -> Any:
    """For each step, whether it passes a value that another group has. `everyones` has each group's values.

    A group with values of its own, as when they are drawn at random, skips nothing.
    """
    values, groups = np.unique(everyones, return_counts=True)
    places = np.searchsorted(values, at)
    shares_grid = 2 * (groups[places] > 1).sum() > len(at)
    return (np.diff(places) > 1) & shares_grid
