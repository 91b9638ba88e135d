"""What a measure must supply, and the signals that a model can give it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import PrivateAttr

from metasweep.formulas.scope import Scope
from metasweep.formulas.trees import all_parts
from metasweep.measures.clock import Clock
from metasweep.measures.correction import Correction
from metasweep.measures.located import FirstTime, Located
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Condition, EachPatch, Watchable, formula_of
from metasweep.measures.places import Place as Place
from metasweep.measures.places import PlaceSetting as PlaceSetting
from metasweep.measures.probe import Probe
from metasweep.settings import SettingError, Settings

if TYPE_CHECKING:  # it brings numba, which reading a folder does not need
    from metasweep.formulas.rates import Rates

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

NEVER = np.iinfo(np.int64).max

# The stretching of a tangent vector that vanished: ln 1e-150, which stands for minus infinity.
VANISHED = -345.38776394910684


Outside = Literal["noise", "draws", "t", "pulses"]


class Tolerance(NamedTuple):
    """The largest difference that counts as none: an abundance, plus a share of the largest patch."""

    absolute: float = 0.0
    relative: float = 0.0


class Spell(NamedTuple):
    """Each lane's present stretch of generations in which no patch has moved by more than a tolerance."""

    since: Floats  # (groups, lanes): its first generation, or 0 for a lane that is moving
    state: Floats  # (groups, patches, lanes): the state then
    longest_broken: Floats  # (groups, lanes): the length of the longest earlier spell


@dataclass(frozen=True)
class Subject:
    """What a model tells a measure about its runs. None stands for what only running them will show."""

    signals: frozenset[str] = frozenset()
    generations: int | None = None
    patches: int | None = None
    continuous_space: bool = False
    scope: Scope | None = None  # what a formula may name
    dimension: int | None = None  # the numbers that a state has with its past, where that is not `patches`
    # Why a signal is not offered, where there is more to say than that the model lacks it.
    refusals: Mapping[str, str] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    rates: "Rates | None" = None  # of differential equations
    # What decides the future beside the present state; None where the equations are unknown.
    outside: frozenset[Outside] | None = None


@dataclass(frozen=True)
class Needs:
    """The signals that measures read, beside the total abundance."""

    places: tuple[Watchable, ...] = ()  # the abundance at these places, or the values of these formulas
    states: bool = False  # every patch in every generation
    tangents: int = 0  # the logarithm of the stretching of this many tangent vectors
    rest: tuple[float, ...] = ()  # when no patch first moves by more than each tolerance, and the state then
    spells: tuple[Tolerance, ...] = ()  # the present spell of rest within each tolerance
    last_states: int = 0  # `states`, in this many generations at the end of the run
    lengths: int = 0  # the stretching itself, which spares the logarithms
    located: tuple[Located, ...] = ()  # what a solver finds between its outputs

    @property
    def vectors(self) -> int:
        return max(self.tangents, self.lengths)

    @property
    def formulas(self) -> list[str]:
        conditions = [own.when for own in self.located if isinstance(own, FirstTime)]
        return [*filter(None, map(formula_of, self.places)), *conditions]

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            tuple(dict.fromkeys(self.places + other.places)),
            self.states or other.states,
            max(self.tangents, other.tangents),
            tuple(dict.fromkeys(self.rest + other.rest)),
            tuple(dict.fromkeys(self.spells + other.spells)),
            max(self.last_states, other.last_states),
            max(self.lengths, other.lengths),
            tuple(dict.fromkeys(self.located + other.located)),
        )


@dataclass(frozen=True)
class Interval:
    """Some consecutive generations of a batch. Runs lie side by side in lanes, and lanes in groups.

    The arrays are reused for the next interval, so copy what you keep.
    """

    start: int  # generations before this interval
    runs: Integers  # (groups, lanes): each lane's run in the batch, or -1
    total: Floats  # (groups, generations, lanes)
    places: dict[Watchable, Floats] = field(default_factory=dict)  # like `total`, or for each patch `states`
    states: Floats = field(default_factory=lambda: np.empty(0))  # (groups, generations, patches, lanes)
    stretching: Floats = field(default_factory=lambda: np.empty(0))  # (groups, generations, tangents, lanes)
    # The generation of first rest or 0, (groups, lanes), and the state then, (groups, patches, lanes).
    rest: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)
    spells: dict[Tolerance, Spell] = field(default_factory=dict)
    troughs: Floats = field(default_factory=lambda: np.empty(0))  # (groups, rows, lanes), as in troughs.py
    # Of the interval's last generation: every patch, (groups, patches, lanes), and the largest change, (groups, lanes).
    state: Floats = field(default_factory=lambda: np.empty(0))
    movement: Floats = field(default_factory=lambda: np.empty(0))
    lengths: Floats = field(default_factory=lambda: np.empty(0))  # like `stretching`; 0 where a vector vanished
    # (groups, rows, lanes), as in located.py. A solver's last step can reach past the interval, and so can these.
    located: dict[Located, Floats] = field(default_factory=dict)

    @property
    def end(self) -> int:
        return self.start + self.total.shape[1]

    def at(self, place: Watchable) -> Floats:
        return self.total if place == "total" else self.places[place]


class Fate:
    """Which runs of a batch die out. `gone` is filled in as they go, and the rest before any `result`."""

    def __init__(self, runs: int) -> None:
        self.gone = np.full(runs, NEVER)  # the generation in which it became certain
        self.diverged = np.full(runs, NEVER)  # the generation in which it left the range of numbers
        self.died = np.full(runs, NEVER)  # the generation from which it stayed down
        # Of those that died: it was empty from the start; a rare population would grow; the arithmetic killed it.
        self.never_lived, self.recovers, self.underflowed = np.zeros((3, runs), dtype=bool)

    @property
    def extinct(self) -> NDArray[np.bool_]:
        return np.asarray(self.died != NEVER)


@dataclass(frozen=True)
class Watched:
    """The batch that a measure is about to watch."""

    runs: int
    generations: int
    patches: int
    # Every eigenvalue modulus of each run's uniform state, (runs, modes), where the model offers `linearization`.
    linearization: Callable[[], Floats] | None = None
    probe: Probe = field(default_factory=Probe)
    dimension: int | None = None  # as in Subject
    weights: Floats | None = None  # each patch's in the total, where they are not all 1
    # A place's value in each run before the first generation, where the model knows it.
    at_start: Callable[[Watchable], Floats | None] = lambda place: None
    variables: tuple[str, ...] = ("n",)  # which share the `patches` equally, one after another
    clock: Clock = field(default_factory=Clock)
    initial: Floats | None = None  # (runs, patches), where the model knows it

    @cached_property
    def fate(self) -> Fate:
        return Fate(self.runs)


class Observer(ABC):
    """A measure at work on one batch. Its result must not depend on how the generations are cut into intervals."""

    # For a measure that `stops`: the generation at which each run's answer became known, or NEVER.
    known: Integers
    # Where an answer has to be confirmed: the generation that `known` will be set to if it is, or NEVER.
    candidate: Integers | None = None
    # The runs whose answer is known, but rests on how many generations they were given.
    provisional: NDArray[np.bool_] | None = None

    @abstractmethod
    def update(self, interval: Interval) -> None: ...

    def review(self, interval: Interval) -> NDArray[np.bool_] | None:
        """Called after `update` at checkpoints, which are the same for a run in any batch, and at its last generation.

        Returns the runs that it must see go on past that, if any. Those intervals come here alone, not to `update`.
        """
        return None

    @abstractmethod
    def result(self) -> dict[str, Any]:
        """Each column's values for the runs, by suffix. NaN, None and masked entries become null.

        Under `message`, a dictionary from run to text adds to the rows' messages; under `failed`, it also fails them.
        """


class Measure(Settings, ABC):
    """A measure: its settings as fields, its columns, and its computation."""

    # The signal that a model must offer: series, tangents or linearization.
    signal: ClassVar[str] = "series"
    # True when a run may end once this measure knows its answer. Lanes are repacked only if every measure stops.
    stops: ClassVar[bool] = False
    # True when such an answer says how the run will go on, so that one with noise has to be followed further.
    foresees: ClassVar[bool] = True
    # True when its yes or no names the run in the `class` column.
    classifies: ClassVar[bool] = False
    # True when it works in Python, and so needs processes to use every core.
    python: ClassVar[bool] = False
    corrections: ClassVar[tuple[Correction, ...]] = ()

    # True when it watches a model in continuous time, so that its times are real numbers.
    _continuous: bool = PrivateAttr(False)

    def model_post_init(self, context: Any) -> None:
        self._continuous = bool((context or {}).get("continuous"))

    @property
    def _time_type(self) -> pa.DataType:
        return Clock(continuous=self._continuous).time_type

    @abstractmethod
    def columns(self) -> dict[str, pa.DataType]:
        """Types by suffix: `""` is the measure's own name, `"_time"` is that name with `_time`."""

    @abstractmethod
    def observer(self, watched: Watched) -> Observer: ...

    def meanings(self) -> dict[str, Meaning]:
        """By suffix, for the columns that have a range or a floor, or are times that can be censored."""
        return {}

    def needs(self) -> Needs:
        return Needs()

    def check(self, subject: Subject) -> None:
        """Raise `SettingError` if these settings do not fit the runs."""

    def memory(self, generations: int, patches: int) -> float:
        """A rough count of the bytes kept for one run."""
        return 0


def end_runs_early(measures: Iterable[Measure | type[Measure]]) -> bool:
    """Whether a run stops once these know their answers: some follow its series, and none needs all of it."""
    stops = [measure.stops for measure in measures if measure.signal != "linearization"]
    return bool(stops) and all(stops)


def needs_place(place: Watchable) -> Needs:
    return Needs() if place == "total" else Needs(places=(place,))


def _check_formula(place: Watchable, text: str, scope: Scope, rates: "Rates | None") -> None:
    tree = scope.observed(text, each=isinstance(place, EachPatch))
    if isinstance(place, Condition) and not scope.is_condition(tree):
        raise ValueError(f"'{text}' is no condition; compare it with something, such as {text} < 1")
    for name in set(rates.white).intersection(all_parts([tree], scope.terms)) if rates else ():
        raise ValueError(f"{name} is white noise, which has no value at any one time; give it a correlation_time")


def check_place(place: Watchable, subject: Subject, key: str = "of") -> None:
    try:
        if subject.scope and isinstance(place, float | int):
            subject.scope.check_unambiguous(place)
        elif subject.scope and (text := formula_of(place)):
            _check_formula(place, text, subject.scope, subject.rates)
    except ValueError as error:
        raise SettingError(key, str(error)) from None
    if not isinstance(place, float | int):
        return
    if subject.continuous_space:
        if not 0 <= place <= 1:
            raise SettingError("of", f"must be total or a position from 0 to 1, not {place:g}")
    elif place != int(place) or not 1 <= place <= (subject.patches or place):
        raise SettingError("of", f"must be total or a patch from 1 to {subject.patches or 'the last'}, not {place:g}")


def check_length(key: str, what: str, needed: float, subject: Subject) -> None:
    """`needed` is in generations."""
    if subject.generations is not None and needed > subject.generations * (1 + 1e-12):
        has = subject.clock.times(subject.generations)
        raise SettingError(key, f"{what} needs {subject.clock.span(needed)}, but a run has only {has:,.12g}")


def check_burn_in(burn_in: float, subject: Subject, beyond: int = 1) -> None:
    check_length("burn_in", f"a burn-in of {burn_in:,}", subject.clock.within(burn_in) + beyond, subject)


def check_span(key: str, span: float, least: int, subject: Subject) -> None:
    if subject.clock.nearest(span) < least:
        shortest = f"{subject.clock.times(least):g}" + f", which is {least} intervals" * subject.clock.continuous
        raise SettingError(key, f"must be at least {shortest}, not {span:g}")
