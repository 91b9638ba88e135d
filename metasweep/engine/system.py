"""The one-variable case: a growth law in n and crowding, then noise, then dispersal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metasweep.engine.dynamics import DEVIATION, LOGNORMAL, Dynamics
from metasweep.formulas.equations import Equations, dispersal_of
from metasweep.formulas.parsing import Formula
from metasweep.formulas.scope import Scope
from metasweep.formulas.staging import Vocabulary
from metasweep.formulas.trees import Label, Tree, substituted
from metasweep.kernels import streams
from metasweep.kernels.lanes import Array
from metasweep.space.operator import Operator

_CROWDING = "<crowding>"


@dataclass(frozen=True)
class System:
    """Arrays have one row per run."""

    formula: Formula
    constants: Array
    initial: Array
    dispersal: Operator | None
    competition: Operator | None = None
    noise: tuple[streams.Keys, Array] | None = None  # keys and variances
    quadrature: Array | None = None
    # The weights on the offspring that give the abundance at a position. Without it, a place is a patch.
    interpolation: Callable[[float], Array] | None = None

    def dynamics(self, scope: Scope, keys: streams.Keys) -> Dynamics:
        # A run without competition must get the same derivatives, to the bit, in a batch where others have some.
        crowding: Tree = ("operate", "n", Label(_CROWDING)) if self.competition else _CROWDING
        offspring: Tree = "flush", substituted(self.formula.tree, {"crowding": crowding})
        constants = dict(zip(self.formula.constants, np.asarray(self.constants, dtype=float).T, strict=True))
        if self.noise:
            offspring = "*", offspring, ("exp", ("*", ("draw", 1.0, Label(("normal", LOGNORMAL))), DEVIATION))
            constants[DEVIATION] = np.sqrt(self.noise[1])
        operators = {_CROWDING: self.competition, dispersal_of("n"): self.dispersal}
        return Dynamics(
            Equations(Vocabulary(("n",), aliases=((_CROWDING, "n"),)), (offspring,)),
            scope,
            keys,
            initial=self.initial[:, None],
            constants=constants,
            operators={name: own for name, own in operators.items() if own},
            moving=frozenset(["n"] if self.dispersal else []),
            keys={LOGNORMAL: self.noise[0]} if self.noise else {},
            quadrature=self.quadrature,
            interpolation=self.interpolation,
        )
