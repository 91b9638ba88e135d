"""What a model must supply. The built-in models and plug-ins use this same interface."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.engine.cancelling import stop_if_cancelled as stop_if_cancelled
from metasweep.formulas.trees import TIME, Tree
from metasweep.measures.base import Measure, Outside, Subject
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Place
from metasweep.measures.rows import Columns as Columns
from metasweep.parameters import Parameters as Parameters

# The largest working memory of one run, and so of the smallest batch. Parameters that need more are refused.
MEMORY_LIMIT = 4 * 2**30


@dataclass(frozen=True)
class Randomness:
    """Where a run's chance comes from, which decides what the analyses count as independent evidence."""

    # It draws from its own stream. If it shares nothing either, its replicates are copies.
    own: bool = True
    # Runs with the same value in this column make the same draws, and `shared` says of what, as in "one landscape".
    shared_by: str | None = None
    shared: str = "set of random choices"
    # False where the code may have randomness that it does not declare, so that only the rows can show copies.
    certain: bool = True


@dataclass(frozen=True)
class Batch:
    """Runs that differ only in their float parameters and replicate. It is all that a worker gets."""

    parameters: Any
    varying: Mapping[str, NDArray[np.float64]]
    streams: NDArray[np.uint64]  # each run's own random stream
    replicate_streams: NDArray[np.uint64]  # from seed and replicate alone, for what runs of one replicate share

    def __len__(self) -> int:
        return len(self.streams)

    def __getitem__(self, rows: Any) -> "Batch":
        varying = {name: values[rows] for name, values in self.varying.items()}
        return replace(
            self, varying=varying, streams=self.streams[rows], replicate_streams=self.replicate_streams[rows]
        )

    def column(self, name: str) -> NDArray[np.float64]:
        """A float parameter's value in every run."""
        if name in self.varying:
            return self.varying[name]
        # A constant may have the name of one of the class's own attributes, such as size.
        constants = self.parameters.model_extra or {}
        return np.full(len(self), constants[name] if name in constants else getattr(self.parameters, name), np.float64)

    def runs(self) -> Iterator["Run"]:
        for index, (stream, shared) in enumerate(zip(self.streams, self.replicate_streams, strict=True)):
            own = {name: float(values[index]) for name, values in self.varying.items()}
            yield Run(self.parameters.model_copy(update=own), int(stream), int(shared))


@dataclass(frozen=True)
class Run:
    """One run of a batch, with its own values in `parameters`."""

    parameters: Any
    stream: int
    replicate_stream: int

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(self.stream))


class Model(ABC):
    """A model: its parameters, its columns and its simulation."""

    parameters: type[Parameters]
    # Columns that `summarize` and `anova` use when the spec has no measures and names no responses.
    responses: tuple[str, ...] = ()
    # True when `simulate` releases the GIL, so that threads can stand in for processes.
    compiled: bool = False
    # True when its measures affect each other only through `last_generation`, so that one can be computed alone.
    separable: bool = False
    # True when a run with more generations is the same run, continued.
    continues: bool = False
    # True when its variables may be negative, so that their total has no lower bound.
    signed: bool = False
    corrections: tuple[Correction, ...] = ()
    # What the analyses assume where the parameters are unknown, as in an exported table.
    usual_randomness = Randomness()

    @abstractmethod
    def columns(self, parameters: Any) -> dict[str, pa.DataType]:
        """The model's own columns. A time `t` that can be censored has a boolean `t_censored` beside it."""

    @abstractmethod
    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        """The model's and the measures' columns, with `status` and `message`. A column left out is null."""

    @abstractmethod
    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[Place, ...] = ()) -> pa.Table:
        """The series behind a stored row: the time, `total`, each place as `at_0.5`, each patch as `patch_1`."""

    def series_variables(self, batch: Batch) -> tuple[str, ...]:
        """The variables that the user named, each of which has a column in the `series`."""
        return ()

    def series_states(self, batch: Batch, generations: list[int]) -> NDArray[np.float64]:
        """(generations, variables, patches), for generations that ascend from 1. Needs the signal `series`."""
        raise NotImplementedError

    def complete(self, batch: Batch, measures: Mapping[str, Measure], known: pa.Table) -> Columns:
        """What `simulate` gives. A `separable` model need not compute the measures whose columns are `known`."""
        return self.simulate(batch, measures)

    def meanings(self, parameters: Any) -> dict[str, Meaning]:
        """For the model's own columns that have a range or a floor, or are times that can be censored."""
        return {}

    def randomness(self, parameters: Any) -> Randomness:
        """What these runs draw, and with which others they share it."""
        return self.usual_randomness

    def patch_table(self, batch: Batch) -> pa.Table | None:
        """For a map of the batch's one run: each patch's two coordinates, `area` and `value`."""
        return None

    def subject(self, parameters: Any) -> Subject:
        """What measures can ask of these runs. By default, nothing."""
        return Subject()

    def subject_with_scope(self, parameters: Any) -> Subject:
        """With what a measure's formula may name, where that is known before running."""
        return self.subject(parameters)

    def in_continuous_time(self, measure_type: str) -> bool:
        """Whether such a measure takes and gives times as real numbers, and may look between the outputs."""
        return False

    def releases_the_gil(self, parameters: Any) -> bool:
        return self.compiled

    def notes(self, extremes: Sequence[Any]) -> list[str]:
        """What was decided for the user, from the parameters at the ends of each of a sweep's ranges."""
        return list(dict.fromkeys(note for parameters in extremes for note in parameters.notes()))

    def check(self, parameters: Any) -> None:  # noqa: B027
        """Raise `SettingError` for what only the model can tell of valid parameters."""

    def seconds(self, parameters: Any, measures: Mapping[str, Measure]) -> float | None:
        """A rough time for one run on one core, for `--dry-run` and the first batches; None if there is no telling."""
        return None

    def memory(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        """A rough count of the bytes that one run needs."""
        return 0

    def lanes(self) -> int:
        """How many runs cost the same as one. Batches are multiples of it."""
        return 1


def series_meanings(
    measures: Mapping[str, Measure], generations: float | None, signed: bool = False
) -> dict[str, Meaning]:
    """The columns that every series has, and those of its measures, whose times cannot pass `generations`."""
    meanings = dict.fromkeys(["mean", "variance", "minimum", "maximum", "final"], Meaning(low=None if signed else 0))
    meanings["variance"] = Meaning(low=0)
    meanings["last_generation"] = Meaning(low=0 if isinstance(generations, float) else 1, high=generations)
    for name, measure in measures.items():
        for suffix, meaning in measure.meanings().items():
            if meaning.time or meaning.waiting or suffix == "_time":
                latest = None if generations is None else generations - meaning.before_end
                meaning = replace(meaning, time=True, high=latest if meaning.high is None else meaning.high)
            meanings[name + suffix] = meaning
    return meanings


def outside(parts: Collection[Tree], noisy: bool = False, pulses: bool = False) -> frozenset[Outside]:
    """For a `Subject`, from all the parts of its equations."""
    draws = any(isinstance(part, tuple) and part[0] == "draw" for part in parts)
    present: dict[Outside, bool] = {"noise": noisy, "draws": draws, "t": TIME in parts, "pulses": pulses}
    return frozenset(name for name, is_present in present.items() if is_present)


def failure(error: BaseException) -> dict[str, str]:
    return {"status": "failed", "message": f"{type(error).__name__}: {error}"}


def one_blas_thread() -> Any:
    """A context in which linear algebra gives the same bits whatever the number of cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


class OneByOne(Model):
    """A model whose runs are computed one at a time, in Python. An exception becomes a `failed` row."""

    @abstractmethod
    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        """One run's columns. `status` is `ok` unless given."""

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        rows = []
        with one_blas_thread():
            for run in batch.runs():
                try:
                    rows.append({"status": "ok", **self.row(run, measures)})
                except (Exception, SystemExit) as error:
                    rows.append(failure(error))
        return {name: [row.get(name) for row in rows] for name in {name for row in rows for name in row}}
