"""For measures that need a stretch of a series at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metasweep.kernels.lanes import Array, aligned, groups_for
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Observer, Place, Watched


class Recording(Observer):
    """Keeps the series at a place after the first `skip` generations, as (groups, generations, lanes)."""

    def __init__(self, watched: Watched, place: Place, skip: int, measure: Callable[[Array], dict[str, Any]]) -> None:
        self._place, self._skip, self._measure = place, skip, measure
        self._shape = groups_for(watched.runs), watched.generations - skip, LANES
        self._series: Array | None = None
        self._filled = 0

    def update(self, interval: Interval) -> None:
        wanted = interval.at(self._place)[:, max(self._skip - interval.start, 0) :]
        if wanted.shape == self._shape and wanted.flags.c_contiguous:
            self._series = wanted  # the last interval, so nothing will overwrite it
        elif wanted.shape[1]:
            if self._series is None:
                self._series = aligned(*self._shape)
            self._series[:, self._filled : self._filled + wanted.shape[1]] = wanted
        self._filled += wanted.shape[1]

    def result(self) -> dict[str, Any]:
        series = aligned(*self._shape) if self._series is None else self._series
        series[:, self._filled :] = np.nan  # every run diverged before the end
        with np.errstate(all="ignore"):
            return self._measure(series)
