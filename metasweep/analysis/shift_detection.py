"""Shifts in the mean of observed series."""

import logging
from dataclasses import dataclass
from typing import Annotated, Any

import pyarrow as pa
from pydantic import Field

from metasweep.analysis.observed import Series, long_enough, warn_of
from metasweep.measures.shifts import NOTES, SHORTEST, fewest_values, mean_shifts
from metasweep.settings import Count, Settings

log = logging.getLogger(__name__)

# The columns that are empty without a shift, and so cannot tell their own type.
SHIFT_TYPES = {"position": pa.int64(), "before": pa.float64(), "after": pa.float64(), "note": pa.string()}
_STEADY_LENGTH = 100


class ShiftOptions(Settings):
    shortest: Annotated[Count, Field(ge=2)] = SHORTEST


@dataclass(frozen=True)
class Shift:
    series: Series
    row: dict[str, Any]


def shift_in(series: Series, shortest: int = SHORTEST) -> Shift:
    shifts = mean_shifts(series.values[None], shortest)
    row = series.extent | {"shift": bool(shifts.found[0])} | dict.fromkeys(["time", "position", "before", "after"])
    if row["shift"]:
        position = int(shifts.position[0])
        row |= {"time": series.times[position - 1], "position": position}
        row |= {"before": shifts.before[0], "after": shifts.after[0]}
    return Shift(series, row | {"p": shifts.p[0], "note": str(shifts.note[0]) or None})


def detect_shifts(found: list[Series], place: str, options: ShiftOptions) -> list[Shift]:
    tested = long_enough(found, fewest_values(options.shortest), place, "a level on each side of a shift")
    shifts = [shift_in(series, options.shortest) for series in tested]
    for note, advice in NOTES.items():
        warn_of([own.series for own in shifts if own.row["note"] == note], advice)
    warn_of(
        [own.series for own in shifts if own.row["shift"] and own.row["points"] < _STEADY_LENGTH],
        f"with under {_STEADY_LENGTH} values, p is often too small if survey error hides a slow drift",
    )
    warn_of(
        [own.series for own in shifts if own.series.filled.any()], "interpolated values count in the means, and in p"
    )
    if len({series.title for series in found}) < len(found):
        log.warning("a shift at or beside a gap is not seen, since the stretches are not compared with each other")
    return shifts
