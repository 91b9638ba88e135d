"""Models that give a series: feed it to the measures, stop each run when they know enough, and make the rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array, lane_runs
from metasweep.measures.base import NEVER, Interval, Measure, Needs, Observer, Watched
from metasweep.measures.meaning import Meaning
from metasweep.measures.totals import DIVERGED_ABOVE, EXTINCT_BELOW, Totals
from metasweep.models.base import Batch, Columns, Model, cancelled
from metasweep.tables.arrays import to_arrow


class Source(ABC):
    """The runs of a batch, as intervals of generations."""

    runs: Array  # as in Interval
    patches: int

    @abstractmethod
    def advance(self, most: int) -> Interval:
        """At least one more generation, and at most `most`."""

    def keep(self, lanes: Array) -> None:  # noqa: B027
        """Go on with these lanes only, if that saves work."""


def needs_of(measures: Mapping[str, Measure]) -> Needs:
    return reduce(or_, (measure.needs() for measure in measures.values()), Needs())


def _follow(
    source: Source, watched: Watched, measures: Mapping[str, Measure], observers: Mapping[str, Observer]
) -> tuple[Totals, Array]:
    """Also returns each run's last generation."""
    following = [observers[name] for name, measure in measures.items() if measure.signal != "linearization"]
    stops = bool(following) and all(measure.stops or measure.signal == "linearization" for measure in measures.values())
    totals = Totals(watched.runs)
    last = np.full(watched.runs, watched.generations, dtype=np.int64)
    generation = 0
    while generation < watched.generations:
        if (event := cancelled.get()) and event.is_set():
            raise CancelledError
        most = watched.generations - generation
        # Short intervals waste little on runs that have stopped; growing ones keep Python's share small.
        interval = source.advance(min(most, max(32, generation // 8)) if stops else most)
        generation = interval.end
        for observer in following:
            observer.update(interval)
        if stops:
            last = np.minimum(last, reduce(np.maximum, (observer.known for observer in following)))
        totals.update(interval, last)
        going = (source.runs >= 0) & ((last > generation) & (totals.diverged == NEVER))[source.runs]
        if not going.any():
            break
        if stops and going.sum() < 0.8 * going.size and len(lane_runs(source.runs[going])) < len(going):
            source.keep(going)
    return totals, np.minimum(last, totals.diverged)


def watch(source: Source, watched: Watched, measures: Mapping[str, Measure]) -> Columns:
    observers = {name: measure.observer(watched) for name, measure in measures.items()}
    totals, last = _follow(source, watched, measures, observers)
    columns: Columns = totals.result()
    diverged = totals.diverged != NEVER
    extinct = np.abs(columns["final"]) < EXTINCT_BELOW
    messages: dict[int, str] = {}
    failed = np.zeros(watched.runs, dtype=bool)
    for name, observer in observers.items():
        result = observer.result()
        failures = result.pop("failed", {})
        failed[list(failures)] = True
        for run, message in (result.pop("message", {}) | failures).items():
            messages[run] = "; ".join(filter(None, [messages.get(run), f"{name}: {message}"]))
        columns |= {name + suffix: values for suffix, values in result.items()}
    types = {name + suffix: kind for name, measure in measures.items() for suffix, kind in measure.columns().items()}
    columns = {name: to_arrow(values, types.get(name, pa.float64()), diverged) for name, values in columns.items()}
    columns["last_generation"] = last
    columns["status"] = to_arrow(["ok", "extinct", "diverged", "failed"], pa.string()).take(
        to_arrow(np.where(diverged, 2, np.where(failed, 3, extinct)), pa.int64())
    )
    for run in np.flatnonzero(diverged).tolist():
        messages[run] = f"the total passed {DIVERGED_ABOVE:g} or became undefined in generation {totals.diverged[run]}"
    if messages:
        columns["message"] = [messages.get(run) for run in range(watched.runs)]
    return columns


class SeriesModel(Model):
    """A model whose runs are series of abundances. It supplies a `Source`, and gets every measure."""

    responses = ("mean",)

    @abstractmethod
    def source(self, batch: Batch, needs: Needs) -> Source: ...

    def linearization(self, batch: Batch) -> Callable[[], Array] | None:
        return None

    def columns(self, parameters: Any) -> dict[str, pa.DataType]:
        return dict.fromkeys(Totals.COLUMNS, pa.float64()) | {"last_generation": pa.int64()}

    def meanings(self, parameters: Any) -> dict[str, Meaning]:
        return {"variance": Meaning(low=0), "last_generation": Meaning(low=1)}

    def memory(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        subject = self.subject(parameters)
        return sum(measure.memory(subject.generations or 0, subject.patches or 1) for measure in measures.values())

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        source = self.source(batch, needs_of(measures))
        generations = self.subject(batch.parameters).generations or 0
        return watch(source, Watched(len(batch), generations, source.patches, self.linearization(batch)), measures)

    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[float, ...] = ()) -> pa.Table:
        source = self.source(batch, Needs(places=places, states=patches))
        return series_table(source, row["last_generation"], patches)


def series_table(source: Source, generations: int, patches: bool) -> pa.Table:
    pieces, done = [], 0
    while done < generations:
        interval = source.advance(generations - done)
        done = interval.end
        places = [values[0, :, :1] for values in interval.places.values()]
        pieces.append(np.hstack([interval.total[0, :, :1], *places, *([interval.states[0, :, :, 0]] * patches)]))
    names = ["total", *(f"at_{place:g}" for place in interval.places)]
    names += [f"patch_{patch + 1}" for patch in range(source.patches * patches)]
    values = np.concatenate(pieces).T
    return pa.table({"generation": np.arange(1, generations + 1), **dict(zip(names, values, strict=True))})
