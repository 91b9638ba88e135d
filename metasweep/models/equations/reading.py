"""A model's formulas with their names resolved, and whatever is wrong with them, before anything runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

from metasweep.errors import unknown
from metasweep.formulas.equations import Equations
from metasweep.formulas.parsing import parse
from metasweep.formulas.properties import COUNTS
from metasweep.formulas.scope import PLACES, Scope, is_elementwise
from metasweep.formulas.staging import Vocabulary
from metasweep.formulas.trees import TIME, Circle, Label, Tree, all_parts, needed, parts
from metasweep.models.equations.forms import UniformStart
from metasweep.settings import SettingError, plain_name

if TYPE_CHECKING:
    from metasweep.models.equations.parameters import EquationParameters

KERNELS = "neighbours", "global", "normal", "laplace"
MOST_VARIABLES, MOST_TERMS = 200, 500

# Where a formula stands under `parameters`.
Key = tuple[str, ...]

_REPLAYED = "generation", "time", "total"


@contextmanager
def blaming(*key: str) -> Iterator[None]:
    try:
        yield
    except SettingError:
        raise
    except ValueError as error:
        raise SettingError(key, str(error)) from None


def _is_name(text: str) -> bool:
    try:
        return parse(text).tree == text and text not in ("and", "or", "not")
    except ValueError:
        return False


def kernel_name(text: str) -> str | None:
    """In its plain spelling; None for anything else."""
    return name if (name := plain_name(text).replace("neighbors", "neighbours")) in KERNELS else None


class Reading(ABC):
    DISPERSAL: ClassVar[str]  # what it means

    def __init__(self, written: EquationParameters) -> None:
        self._written: Any = written
        self._space = written.space
        self.warnings: list[str] = []
        # Formulas in constants, by where they stand: shares, widths, lags, noise, and the bounds of starts.
        self.numbers: dict[Key, Tree] = {}
        self.lag_places: dict[Tree, Key] = {}
        self._check_names()
        self.scope = self._scope()
        with blaming("equations"):
            following = {name: self._resolve(own, "equations", name) for name, own in written.equations.items()}
        self.habitat = {name: self._pattern(own, "habitat", name) for name, own in written.habitat.items()}
        self.starts = self._starts()
        self._check_starts()
        self.kernels = self._dispersal()
        for name, source in written.noise.items():
            for key, own in source:
                if own is not None:
                    self._number(own, "noise", name, key)
        vocabulary = Vocabulary(
            self.scope.variables, tuple(self.scope.terms.items()), (*self.scope.fields, *PLACES.values())
        )
        self.equations = Equations(vocabulary, tuple(self._finished(name, own) for name, own in following.items()))
        self._run = [*self.equations.following, *self._others()]
        self.lags = [own for own in dict.fromkeys(self._parts(self._run)) if isinstance(own, tuple) and own[0] == "lag"]
        self.scope = replace(self.scope, remembered=frozenset(self.lags))
        self._find_uses()
        del self._written, self._space

    def _check_names(self) -> None:
        written = self._written
        kinds = {"equations": "a variable", "terms": "a term", "habitat": "a habitat constant", "noise": "a noise"}
        taken = dict.fromkeys(written.model_extra or {}, "a constant") | dict.fromkeys(written.sizes(), "a parameter")
        for key, kind in kinds.items():
            most = MOST_VARIABLES if key == "equations" else MOST_TERMS
            if not (key != "equations" or written.equations) or len(getattr(written, key)) > most:
                raise SettingError(key, f"takes from {int(key == 'equations')} to {most} entries")
            for name in getattr(written, key):
                if not _is_name(name):
                    advice = "write the variable alone, as in x: r * x" if key == "equations" else "use letters and _"
                    raise SettingError((key, name), f"'{name}' is not a name that a formula can use; {advice}")
                if name in taken:
                    raise SettingError((key, name), f"'{name}' is both {kind} and {taken[name]}; rename one of them")
                if name == "total" or (key == "equations" and name in _REPLAYED):
                    raise SettingError((key, name), f"'{name}' collides with a column of that name; choose another")
                taken[name] = kind

    def _scope(self) -> Scope:
        written, space = self._written, self._space
        defined = {*written.equations, *written.terms, *written.habitat, *written.noise, *(written.model_extra or {})}
        self._columns = [name for name in space.column_names if name not in defined]
        scope = Scope(
            variables=tuple(written.equations),
            constants=frozenset({*(written.model_extra or {}), *written.sizes()}),
            terms=dict.fromkeys(written.terms, 0.0),
            fields=(*written.habitat, *written.noise, *self._columns),
            patches=space.size or None,
            patch_names=tuple(space.names) if space.names else None,
            has_neighbours=space.given and (written.network is not None or written.landscape is None),
        )
        self.scope = scope
        terms = {name: self._resolve(own, "terms", name) for name, own in written.terms.items()}
        try:
            needed(list(terms), terms)
        except Circle as circle:
            raise SettingError(("terms", circle.names[0]), f"these terms depend on each other: {circle}") from None
        return replace(scope, terms=terms)

    def _resolve(self, written: float | str, *key: str) -> Tree:
        owner = {
            "equations": "the equation of",
            "terms": "the term",
            "initial": "the start of",
            "habitat": "the habitat",
        }
        with blaming(*key):
            self._check_columns(written)
            tree = (
                written if isinstance(written, float) else self.scope.resolve(written, f"{owner.get(key[0])} {key[-1]}")
            )
            if self._space.shape is None and {PLACES["row"], PLACES["column"]} & set(all_parts([tree], {})):
                raise ValueError("row and column need a chain or a grid; use patch, or give a constant of that name")
        self.lag_places |= {own[2].value: key for own in parts(tree) if isinstance(own, tuple) and own[0] == "lag"}
        return tree

    def _check_columns(self, written: float | str) -> None:
        """A column of the landscape that has a gap is no symbol, which alone would puzzle."""
        for name in parse(written).names if isinstance(written, str) else ():
            if not self.scope.is_given(name) and (fault := self._space.column_fault(name)):
                raise ValueError(fault)

    def _parts(self, trees: Iterable[Tree]) -> list[Tree]:
        return list(all_parts(list(trees), self.scope.terms))

    def _check_constant(self, tree: Tree, key: Key, also: str = "") -> None:
        for part in self._parts([tree]):
            moves = isinstance(part, str) and part not in {*self.scope.constants, *self.scope.terms, also}
            if moves or not is_elementwise(part):
                name = "t" if part == TIME else part.strip("<>") if isinstance(part, str) else "a draw or a sum"
                raise SettingError(
                    key, f"must be a number or a formula in constants{also and f' and {also}'}, without {name}"
                )

    def _number(self, written: float | str, *key: str) -> None:
        self._check_constant(tree := self._resolve(written, *key), key)
        self.numbers[key] = tree

    def _pattern(self, pattern: Any, *key: str) -> Any:
        """A formula as its tree, and anything else as it is."""
        rows, columns = self._space.shape or (1, self._space.size)
        if isinstance(pattern, UniformStart):
            for bound, written in zip(("low", "high"), pattern.uniform, strict=True):
                self._check_constant(tree := self._resolve(written, *key), key)
                self.numbers[*key, bound] = tree
        elif isinstance(pattern, list) and columns:
            lengths = [len(own) for own in pattern] if pattern and isinstance(pattern[0], list) else None
            if lengths is None and len(pattern) != rows * columns:
                raise SettingError(key, f"has {len(pattern)} values, but there are {rows * columns} patches")
            if lengths not in (None, [columns] * rows):
                raise SettingError(key, f"needs {rows} row(s) of {columns} values")
        elif key[0] == "habitat" and pattern in self._space.column_names:
            return Label(pattern)
        return self._resolve(pattern, *key) if isinstance(pattern, float | str) else pattern

    def _by_variable(self, key: str) -> dict[str, Any]:
        for name in self._written.of_each(key).keys() - self._written.equations.keys():
            raise SettingError((key, name), unknown("variable", name, self._written.equations))
        return self._written.of_each(key)

    def _starts(self) -> dict[str, Any]:
        given = self._by_variable("initial")
        for name in (name for name in self._written.equations if name not in given):
            raise SettingError("initial", f"the variable {name} has no start; add one, such as {name}: 1")
        return {name: self._pattern(given[name], "initial", name) for name in self._written.equations}

    @property
    def formulas_at_the_start(self) -> dict[str, Tree]:
        return {name: own for name, own in (self.habitat | self.starts).items() if isinstance(own, float | str | tuple)}

    def _check_starts(self) -> None:
        formulas = self.formulas_at_the_start
        for name, tree in formulas.items():
            key = "habitat" if name in self.habitat else "initial", name
            try:
                parts = list(all_parts([tree], {**self.scope.terms, **formulas}))
            except Circle as circle:
                raise SettingError(key, f"these depend on each other at the start: {circle}") from None
            for part in parts:
                if part in self._written.noise or (isinstance(part, tuple) and part[0] == "lag"):
                    raise SettingError(
                        key, "noise and lags have no value before the start; draw with normal(…) instead"
                    )

    def _kernel(self, name: str, written: float | str) -> str | Tree:
        if isinstance(written, str) and (known := kernel_name(written)):
            return known
        with blaming("kernel", name):
            if not isinstance(written, str) or "distance" not in parse(written).names:
                raise ValueError(f"{unknown('kernel', written, KERNELS)} Or give a formula in distance.")
            if "distance" in self.scope.constants:
                raise ValueError("distance is both a constant and the kernel's own; rename the constant")
            tree = replace(self.scope, constants=self.scope.constants | {"distance"}).resolve(written, "the kernel")
        self._check_constant(tree, ("kernel", name), also="distance")
        return "formula", tree

    def _dispersal(self) -> dict[str, Any]:
        """Each moving variable's kernel: a name, or `formula` and its tree."""
        shares, kernels, widths = map(self._by_variable, ("dispersal", "kernel", "sigma"))
        if shares and not self._space.given:
            raise SettingError(
                "dispersal", "needs space to move in: patches, rows and columns, a network or a landscape"
            )
        if kernels and (not shares or (isinstance(self._written.kernel, dict) and kernels.keys() - shares.keys())):
            raise SettingError("kernel", f"needs a dispersal, {self.DISPERSAL}")
        found = {name: self._kernel(name, kernels.get(name, "neighbours")) for name in shares}
        for name, kernel in found.items():
            self._number(shares[name], "dispersal", name)
            with blaming("kernel" if kernels else "dispersal"):
                self._space.check(kernel if isinstance(kernel, str) else "formula")
            if kernel in ("normal", "laplace"):
                if name not in widths:
                    raise SettingError("kernel", f"the {kernel} kernel of {name} needs the parameter 'sigma'")
                self._number(widths[name], "sigma", name)
        self.moving, self.widths = frozenset(found), any(key[0] == "sigma" for key in self.numbers)
        return found

    @abstractmethod
    def _finished(self, name: str, tree: Tree) -> Tree:
        """A variable's equation, as the engine takes it."""

    def _others(self) -> list[Tree]:
        """The formulas beside the equations that are computed as a run goes on."""
        return []

    def _find_uses(self) -> None:
        written = self._written
        formulas = [own[1] for own in self.kernels.values() if not isinstance(own, str)]
        amounts = [own[2].value for own in self.lags]
        trees = [*self._run, *self.formulas_at_the_start.values(), *self.numbers.values()]
        self.parts = self._parts([*trees, *formulas, *amounts])
        self.simulated = {own for own in self.parts if isinstance(own, str)}
        self.observed_parts = self._parts(sorted(written.measured))
        self.measured = {own for own in self.observed_parts if isinstance(own, str)}
        self.measured &= {
            *written.terms,
            *written.habitat,
            *written.noise,
            *self._columns,
            *(written.model_extra or {}),
        }
        named = [own.value for own in self.habitat.values() if isinstance(own, Label)]
        self.columns = [*named, *(name for name in self._columns if name in self.simulated | self.measured)]
        for key in "terms", "habitat", "noise":
            idle = [name for name in getattr(written, key) if name not in self.simulated | self.measured]
            self.warnings += [f"no formula uses {name}, under {key}" for name in idle]


class MapReading(Reading):
    DISPERSAL = "the share that moves; give dispersal: 1 if all do"

    def _finished(self, name: str, tree: Tree) -> Tree:
        draws = (own[-1].value[0] for own in self._parts([tree]) if isinstance(own, tuple) and own[0] == "draw")
        if name in self.moving and self._written.individuals:
            return "draw", tree, Label(("individuals", f"{name} 0"))
        if name in self.moving and set(draws).intersection(COUNTS):
            self.warnings.append(
                f"{name} is drawn as a count, but shares of it disperse, which hides local extinction; "
                "`individuals: true` moves whole individuals"
            )
        return "flush", tree
