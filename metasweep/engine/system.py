"""What a model hands to the vector engine."""

from collections.abc import Callable
from dataclasses import dataclass

from metasweep.formulas.parsing import Formula
from metasweep.kernels import streams
from metasweep.kernels.lanes import Array
from metasweep.space.operator import Operator


@dataclass(frozen=True)
class System:
    """A batch as the engine sees it. Arrays have one row per run."""

    formula: Formula
    constants: Array
    initial: Array
    dispersal: Operator
    competition: Operator | None = None
    noise: tuple[streams.Keys, Array] | None = None  # keys and variances
    quadrature: Array | None = None
    # The weights on the offspring that give the abundance at a position. Without it, a place is a patch.
    interpolation: Callable[[float], Array] | None = None
