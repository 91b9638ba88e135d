"""Differential equations with their names resolved, and whatever no solver can do with them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from metasweep.errors import unknown
from metasweep.formulas.equations import dispersal_of
from metasweep.formulas.rates import Rates
from metasweep.formulas.trees import Label, Tree
from metasweep.formulas.white_noise import noisy_part
from metasweep.models.equations.reading import Key, Reading, blaming
from metasweep.settings import SettingError

if TYPE_CHECKING:
    from metasweep.models.ode.parameters import OdeParameters

# A stiff solver factorizes a matrix of this many rows: if each patch feels only its neighbours, and otherwise.
_MOST_SPARSE, _MOST_DENSE = 50_000, 3000


def leaving(variable: str) -> str:
    """The name of the constant that is its rate of dispersal."""
    return f"<leaving of {variable}>"


class OdeReading(Reading):
    DISPERSAL = "the rate at which individuals leave"

    def __init__(self, written: OdeParameters) -> None:
        self._white = tuple(name for name, own in written.noise.items() if own.correlation_time is None)
        # For each pulse: where it stands, and what it makes of each variable.
        self.pulses: dict[Key, tuple[Tree, ...]] = {}
        super().__init__(written)
        white, coloured = (
            tuple(
                name
                for name in written.noise
                if name in self.simulated | self.measured and (name in self._white) == own
            )
            for own in (True, False)
        )
        self.rates = Rates(self.equations, tuple(self.pulses.values()), white, coloured)
        if written.solver == "stiff":
            self._check_stiff(written)

    def _check_stiff(self, written: OdeParameters) -> None:
        if self.rates.noisy or self.rates.lags:
            what = "noise needs" if self.rates.noisy else "lags need"
            raise SettingError(
                "solver", f"stiff chooses its own steps, but {what} the explicit solver with a fixed step"
            )
        is_dense = any(own != "neighbours" for own in self.kernels.values()) or written.landscape is not None
        is_dense |= any(isinstance(own, tuple) and own[0] == "sum" for own in self.rates.parts)
        if (rows := len(written.equations) * written.space.size) > (most := _MOST_DENSE if is_dense else _MOST_SPARSE):
            where = " where all patches affect each other" * is_dense
            raise SettingError("solver", f"stiff takes at most {most:,} variables × patches{where}, not {rows:,}")

    def _refuse_draws(self, tree: Tree, key: Key, place: str) -> None:
        for own in self._parts([tree]):
            if isinstance(own, tuple) and own[0] == "draw":
                advice = "for chance in continuous time, declare a source under noise, or use model: map"
                raise SettingError(key, f"{own[-1].value[0]}(…) is a draw, which has no meaning in {place}; {advice}")

    def _finished(self, name: str, tree: Tree) -> Tree:
        self._refuse_draws(tree, ("equations", name), "a rate")
        with blaming("equations", name):
            noisy_part(tree, self.scope.terms, self._white)
        if name not in self.moving:
            return tree
        return "+", ("*", leaving(name), ("-", ("operate", name, Label(dispersal_of(name))), name)), tree

    def _others(self) -> list[Tree]:
        written, variables = self._written, self.scope.variables
        for index, pulse in enumerate(written.all_pulses):
            key: Key = ("pulses", index) if isinstance(written.pulses, list) else ("pulses",)  # type: ignore[assignment]
            self._number(pulse.every, *key, "every")
            self._number(pulse.every if pulse.first is None else pulse.first, *key, "first")
            trees = {name: self._resolve(own, *key, "set", name) for name, own in pulse.set.items()}
            for name, tree in trees.items():
                if name not in variables:
                    raise SettingError((*key, "set", name), unknown("variable", name, variables))
                self._refuse_draws(tree, (*key, "set", name), "a pulse")
                for source in set(self._white).intersection(self._parts([tree])):
                    cause = f"{source} is white noise, which has no value at any one time; give it a correlation_time"
                    raise SettingError((*key, "set", name), cause)
            self.pulses[key] = tuple(trees.get(name, name) for name in variables)
        for name in sorted(written.measured & written.terms.keys()):
            self._refuse_draws(name, ("terms", name), "a measure")
        return [tree for trees in self.pulses.values() for tree in trees]
