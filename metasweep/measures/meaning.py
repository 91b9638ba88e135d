"""What a column's numbers mean, as far as the analyses must know it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    # The range that the quantity can have, which no interval may leave.
    low: float | None = None
    high: float | None = None
    # A time that is waiting to happen, and so can be censored. A boolean `_censored` column beside it says where it
    # is. Without one, a null says that it had not happened by the run's `last_generation`.
    waiting: bool = False
    # A value that stands for anything as low or lower, and is no measurement.
    floor: float | None = None
