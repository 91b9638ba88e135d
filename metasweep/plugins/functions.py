"""Plain Python functions behind the interface of models and measures."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from itertools import islice
from typing import Any, ClassVar, get_type_hints

import numpy as np
import pyarrow as pa
from pydantic import create_model

from metasweep.errors import InputError, unknown
from metasweep.kernels.lanes import Array, to_runs
from metasweep.measures.base import Measure, Observer, Subject, Watched
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Place
from metasweep.measures.recording import Recording
from metasweep.models.base import Batch, OneByOne, Parameters, Randomness, Run
from metasweep.models.stepped import SteppedModel, Steps
from metasweep.tables.arrays import COLUMN_TYPES

Function = Callable[..., Any]


def _arrow_type(kind: Any, function: Function) -> pa.DataType:
    if kind not in COLUMN_TYPES:
        raise InputError(f"{function.__name__}: a column holds bool, int, float, str or list, not {kind}")
    return COLUMN_TYPES[kind]


def _checked(name: str, value: Any, kind: pa.DataType) -> Any:
    """Raises if the value does not fit, so that it spoils one row and not the batch."""
    try:
        return pa.array([value.tolist() if hasattr(value, "tolist") else value], from_pandas=True).cast(kind)[0].as_py()
    except pa.ArrowException:
        raise TypeError(f"{name} is declared as {kind}, which cannot hold {value!r:.60}") from None


def _declare(function: Function, supplied: str, base: Any) -> Any:
    """A class of settings from a function's arguments. Without an annotation, the default tells the type."""
    hints, fields = get_type_hints(function, include_extras=True), dict[str, Any]()
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD, argument.POSITIONAL_ONLY):
            raise InputError(
                f"{function.__name__}: every argument needs a name that a spec can use, unlike '{argument}'"
            )
        if name != supplied:
            default = ... if argument.default is argument.empty else argument.default
            usual = int if name == "generations" else float
            guessed = type(default) if type(default) in COLUMN_TYPES else usual
            fields[name] = hints.get(name, guessed), default
    declared = create_model(function.__name__, __base__=base, __module__=function.__module__, **fields)
    declared.model_rebuild(force=True)
    # pickle finds a class by this path, which lets workers find it.
    declared.__qualname__ = f"{function.__qualname__}.settings"
    function.settings = declared  # type: ignore[attr-defined]
    return declared


def _copied(state: Any) -> Any:
    return {name: np.array(own) for name, own in state.items()} if isinstance(state, Mapping) else np.array(state)


def _by_variable(states: list[Mapping[str, Any]]) -> tuple[tuple[str, ...], Array]:
    names = tuple(states[0])
    for name in names:
        if not str(name).isidentifier() or name in ("generation", "time", "total"):
            raise TypeError(f"a variable cannot be called {name!r}")
    if any(own.keys() != states[0].keys() for own in states) or len({np.size(own) for own in states[0].values()}) != 1:
        raise TypeError("every generation must have the same variables, and every variable the same number of patches")
    return names, np.array([[np.ravel(own[name]) for name in names] for own in states], dtype=np.float64)


class _FunctionParameters(Parameters):
    horizon: ClassVar[frozenset[str]] = frozenset({"generations"})


class _Calling:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.parameters = _declare(function, "rng", _FunctionParameters)
        self._random = "rng" in inspect.signature(function).parameters

    def randomness(self, parameters: Any) -> Randomness:
        # Without `rng` it should draw nothing, but it may have a generator of its own.
        return Randomness(own=self._random, certain=self._random)

    def call(self, run: Run) -> Any:
        # Arguments are copied, or a run that changed a list would change the next run.
        with np.errstate(all="ignore"):
            result = self.function(
                **deepcopy(dict(run.parameters)), **({"rng": run.generator()} if self._random else {})
            )
            if isinstance(result, Iterator):
                # Copied, since a model may well change one array in place.
                return [_copied(state) for state in islice(result, getattr(run.parameters, "generations", None))]
        return result


class SeriesFunction(_Calling, SteppedModel):
    """Returns or yields the abundances of each generation, or a mapping of them by variable."""

    def subject(self, parameters: Any) -> Subject:
        return Subject(frozenset({"series"}), getattr(parameters, "generations", None))

    def subject_with_scope(self, parameters: Any) -> Subject:
        return self.subject(parameters)  # only running it shows its variables

    def steps(self, run: Run) -> Steps:
        if isinstance(result := self.call(run), Mapping):
            raise TypeError("a model that returns a dictionary must declare its columns: @model(columns={...})")
        named = isinstance(result, list) and result and isinstance(result[0], Mapping)
        variables, states = _by_variable(result) if named else (("n",), np.asarray(result, dtype=np.float64))
        if not states.ndim or not states.size:
            raise TypeError("a model must return or yield the abundances of each generation")
        states = states.reshape(len(states), -1)
        return Steps(iter(states), len(states), states.shape[1], variables=variables)


class RowFunction(_Calling, OneByOne):
    """Returns a dictionary of its declared columns."""

    def __init__(self, function: Function, columns: Mapping[str, type], meanings: Mapping[str, Meaning]) -> None:
        super().__init__(function)
        for name in meanings.keys() - columns.keys():
            raise InputError(f"{function.__name__}: meanings: {unknown('column', name, columns)}")
        self._meanings = dict(meanings)
        self._columns = {name: _arrow_type(kind, function) for name, kind in columns.items()}
        self.responses = tuple(name for name, kind in columns.items() if kind in (bool, int, float))

    def columns(self, parameters: Any) -> dict[str, pa.DataType]:
        return self._columns

    def meanings(self, parameters: Any) -> dict[str, Meaning]:
        return self._meanings

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        if not isinstance(result := self.call(run), Mapping) or result.keys() - self._columns.keys():
            raise TypeError(f"the model must return a dictionary with keys among {', '.join(self._columns)}")
        return {name: _checked(name, value, self._columns[name]) for name, value in result.items()}

    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[Place, ...] = ()) -> pa.Table:
        raise InputError("this model gives a row of numbers, not a series, so there is nothing to replay")


class _FunctionMeasure(Measure):
    python: ClassVar[bool] = True
    _function: ClassVar[Function]
    _series: ClassVar[str]
    _kind: ClassVar[pa.DataType]
    _meaning: ClassVar[Meaning]

    def columns(self) -> dict[str, pa.DataType]:
        return {"": self._kind}

    def meanings(self) -> dict[str, Meaning]:
        return {"": self._meaning}

    def memory(self, generations: int, patches: int) -> float:
        return 16 * generations

    def observer(self, watched: Watched) -> Observer:
        return Recording(watched, "total", 0, lambda series: self._each(to_runs(series, watched.runs)))

    def _each(self, series: Array) -> dict[str, Any]:
        values, failures = [], {}
        for run, own in enumerate(series):
            try:
                values.append(
                    _checked(
                        "the result",
                        type(self)._function(**{self._series: own.copy()}, **deepcopy(dict(self))),
                        self._kind,
                    )
                )
            except (Exception, SystemExit) as error:
                values.append(None)
                failures[run] = f"{type(error).__name__}: {error}"
        return {"": values, "failed": failures}


def function_measure(function: Function, meaning: Meaning) -> type[Measure]:
    if not (series := next(iter(inspect.signature(function).parameters), None)):
        raise InputError(f"{function.__name__}: a measure takes the series of totals as its first argument")
    declared = _declare(function, series, _FunctionMeasure)
    declared._function, declared._series, declared._meaning = function, series, meaning
    declared._kind = _arrow_type(get_type_hints(function).get("return", float), function)
    return declared
