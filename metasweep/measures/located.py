"""What a solver can find between its outputs, and the rows in which it tells a measure."""

from dataclasses import dataclass

from metasweep.measures.places import Place


@dataclass(frozen=True)
class FirstTime:
    """The time from which a condition first holds for `hold`."""

    when: str
    hold: float = 0.0
    after: float = 0.0


# The time from which it has held, and that at which this was confirmed. Either is infinite until then.
SINCE, CONFIRMED = range(2)


@dataclass(frozen=True)
class Extremes:
    """The least and greatest value of a formula from a time to the run's end, and its `last` local maxima.

    Without a formula, it is of a mixture of all the variables and patches, which moves whenever any of them does.
    """

    of: Place | None
    start: float = 0.0
    share: float = 0.0  # of the run, which is added to the start
    last: int = 0


# The maxima follow in a ring, where the n-th has the place n modulo `last`.
LEAST, GREATEST, MAXIMA, BEST, RISING, RING = range(6)


@dataclass(frozen=True)
class Returns:
    """The times at which that mixture rises through a level, and whether their states and spacing repeat."""

    longest: int
    absolute: float
    relative: float


# For each number of returns, up to the longest: how many have repeated in a row, and from which time. Then a ring of
# the last returns, each a time and a state.
RETURNS, ABOVE, REPEATS = range(3)


def returns_kept(longest: int) -> int:
    return 2 * longest + 1


Located = FirstTime | Extremes | Returns
