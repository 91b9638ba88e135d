"""Choosing between lanes. A mask is a vector that is positive in the lanes that it marks, and 0 in the others."""

from metasweep.kernels.cache import helper
from metasweep.kernels.vector import Rows, Vector, all_within, lift, load, store

where = lift(lambda mask, then, otherwise: (mask > 0.0).choose(then, otherwise))
# Neither marks a lane in which either is NaN.
below = lift(lambda a, b: (a < b).choose(1.0, 0.0))
at_most = lift(lambda a, b: a.compare("<=", b).choose(1.0, 0.0))
equal = lift(lambda a, b: a.equals(b).choose(1.0, 0.0))
unless = lift(lambda mask: (mask > 0.0).choose(0.0, 1.0))
floor = lift(lambda x: x.floor())


@helper
def anywhere(mask: Vector) -> bool:
    return not all_within(mask, -1.0, 0.0)


@helper
def put(rows: Rows, row: int, mask: Vector, value: Vector) -> None:
    """In the marked lanes alone."""
    store(rows, row, where(mask, value, load(rows, row)))
