"""Differential equations, in the forms that their solvers need."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from metasweep.formulas.equations import Equations
from metasweep.formulas.rounding import Rounding, without_cancelling
from metasweep.formulas.sheet import Sheet
from metasweep.formulas.staging import Vocabulary
from metasweep.formulas.switches import Switch, Switches
from metasweep.formulas.trees import CLOCK, TIME, TOTAL, Tree, all_parts, rebuilt, substituted, summed
from metasweep.formulas.white_noise import is_square_root, noise_alone


def past_of(variable: str, amount: Tree) -> str:
    return f"<{variable} before {amount!r}>"


def clocked(tree: Tree) -> Tree:
    """For runs that each have a time of their own. Their pasts are then fields, which are filled in for that time."""

    def change(part: Any) -> Any:
        is_lag = isinstance(part, tuple) and part[0] == "lag"
        return past_of(part[1], part[2].value) if is_lag else CLOCK if part == TIME else part

    return without_cancelling(rebuilt(tree, change))


def clocked_vocabulary(vocabulary: Vocabulary, pasts: tuple[str, ...] = ()) -> Vocabulary:
    terms = tuple((name, clocked(tree)) for name, tree in vocabulary.terms)
    return replace(vocabulary, terms=terms, fields=(*vocabulary.fields, *pasts), shared=(CLOCK,))


class Smooth(NamedTuple):
    """Formulas with their switches taken out, and the bounds on their rounding."""

    equations: Equations
    roundings: tuple[Tree, ...]
    switches: tuple[Switch, ...]
    jumps_with_state: bool
    compares_exactly: bool


@dataclass(frozen=True)
class Rates:
    written: Equations  # whose `following` are the rates of change, with dispersal
    pulses: tuple[tuple[Tree, ...], ...] = ()  # for each, what every variable becomes
    white: tuple[str, ...] = ()  # the sources of noise
    coloured: tuple[str, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.written.variables

    @property
    def noisy(self) -> bool:
        return bool(self.white or self.coloured)

    @cached_property
    def parts(self) -> list[Tree]:
        trees = [*self.written.following, *(tree for pulse in self.pulses for tree in pulse)]
        return list(all_parts(trees, dict(self.written.vocabulary.terms)))

    @cached_property
    def lags(self) -> tuple[tuple[str, Tree], ...]:
        """Each variable whose past is used, with the formula that says how long ago."""
        found = ((own[1], own[2].value) for own in self.parts if isinstance(own, tuple) and own[0] == "lag")
        return tuple(dict.fromkeys(found))

    @property
    def drivers(self) -> tuple[str, ...]:
        """The fields that have a value at any time."""
        return *self.coloured, *(past_of(*own) for own in self.lags)

    @property
    def forcing(self) -> str | None:
        """What drives it from outside, in words. With any, it has no equilibria."""
        if self.pulses or self.noisy:
            return "pulses" if self.pulses else "noise"
        return "t in its equations" if TIME in self.parts else None

    @property
    def autonomous(self) -> bool:
        """Whether the present state says all about what follows."""
        return not (self.forcing or self.lags)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return clocked_vocabulary(self.written.vocabulary, tuple(past_of(*own) for own in self.lags))

    def plain(self, trees: tuple[Tree, ...]) -> Equations:
        return Equations(self.vocabulary, tuple(map(clocked, trees)))

    @cached_property
    def drift(self) -> Equations:
        """Without white noise."""
        return self.with_noise.with_values(dict.fromkeys(self.white, 0.0))

    @cached_property
    def with_noise(self) -> Equations:
        """A step can overshoot a bound at which a root vanishes, such as a frequency of 1. The noise then stays off."""
        plain = self.plain(self.written.following)
        roots = set(filter(is_square_root, noise_alone(plain, self.white).parts))
        return plain.rebuilt(lambda own: ("sqrt", ("max", own[1], 0.0)) if own in roots else own)

    @cached_property
    def in_noise(self) -> list[str]:
        """The names that its white noise is made of."""
        return sorted({own for own in noise_alone(self.written, self.white).parts if isinstance(own, str)})

    def measured(self, tree: Tree) -> Tree:
        """A measure's formula, for states whose total is not at hand."""
        return substituted(tree, {TOTAL: summed([("sum", name) for name in self.variables])})


@lru_cache(maxsize=64)
def smooth(rates: Rates, condition: Tree | None = None) -> Smooth:
    """Of the rates, or else of a measure's condition."""
    plain = rates.plain(rates.written.following if condition is None else (rates.measured(condition),))
    sheet = Sheet(plain.vocabulary, rates.drivers)
    switches, rounding = Switches(sheet, landmarks=condition is None), Rounding(sheet)
    trees = tuple(map(switches.smooth, plain.following))
    roundings = tuple(map(rounding.of, trees)) if condition is None else ()
    equations = Equations(sheet.vocabulary, trees)
    return Smooth(equations, roundings, switches.found, switches.jumps_with_state, switches.compares_exactly)
