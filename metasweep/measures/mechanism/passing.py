"""What a lull is checked with: two of its states, and the equations about them."""

from dataclasses import dataclass, replace
from typing import Any

from metasweep.kernels.lanes import Array
from metasweep.measures.equilibria import Equations


@dataclass(frozen=True)
class Passing:
    """A lull of each of some runs. States are in the units of the equations, and times in the model's."""

    equations: Equations
    earlier: Array  # its slowest state; or, if it is unfinished, that halfway through it
    later: Array  # its last state
    between: Array  # the time from one to the other
    length: Array
    depth: Array  # the top speed over that in the lull
    unfinished: bool

    @property
    def state(self) -> Array:
        """Where the search for its cause begins."""
        return self.later if self.unfinished else self.earlier

    def __getitem__(self, which: Any) -> "Passing":
        return replace(self, **{name: own[which] for name, own in vars(self).items() if name != "unfinished"})
