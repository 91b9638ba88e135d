"""What a column's numbers mean, as far as the analyses must know it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    # The range that the quantity can have, which no interval may leave.
    low: float | None = None
    high: float | None = None
    # A time that is waiting to happen, and so can be censored. A boolean `_censored` column beside it says where it
    # is. Without one, a null says that it had not happened by the end of the run.
    waiting: bool = False
    # A value that stands for anything as low or lower, and is no measurement.
    floor: float | None = None
    # A length of time, and so skewed. A waiting time is one, and so is a measure's `_time`.
    time: bool = False
    # A measure's time lies at least this long before the end of its run.
    before_end: float = 0
    # It follows from the parameters alone, so its replicates are copies even where the model is random.
    exact: bool = False
    # It keeps what was found before its run diverged, so such runs count wherever they have a value.
    escapes: bool = False
    # For a waiting time whose marks have another name than its own with `_censored`: that suffix of its measure's.
    censored_by: str | None = None
    # All that a column of text can hold, in the order in which to show it.
    labels: tuple[str, ...] = ()
