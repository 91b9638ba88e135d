"""Models that give a series: feed it to the measures, stop each run when they know enough, and make the rows."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array
from metasweep.measures.base import NEVER, Fate, Measure, Needs, Watched
from metasweep.measures.correction import Correction, Stored
from metasweep.measures.meaning import Meaning
from metasweep.measures.totals import DIVERGED_ABOVE, Totals
from metasweep.measures.troughs import DOWN
from metasweep.models.base import CONCLUSIVE, Batch, Columns, Model
from metasweep.models.completing import complete
from metasweep.models.following import Source, follow, needs_of
from metasweep.models.rows import message_of
from metasweep.tables.arrays import to_arrow


def _deaths(fate: Fate, last: Array) -> dict[int, str]:
    """What a row's own numbers would not show about its extinction."""
    messages = {}
    for run in np.flatnonzero(fate.extinct & (fate.died > last)).tolist():
        messages[run] = f"died out in generation {fate.died[run]}, after the measures had ended the run"
    for run in np.flatnonzero(fate.underflowed).tolist():
        messages[run] = f"died by underflow: a crash in generation {fate.died[run]} went below what a float can hold"
    return messages


def watch(source: Source, watched: Watched, measures: Mapping[str, Measure]) -> Columns:
    watched = replace(watched, probe=source.probe)
    observers = {name: measure.observer(watched) for name, measure in measures.items()}
    totals, last, conclusive = follow(source, watched, measures, observers)
    columns: Columns = totals.result() | {CONCLUSIVE: conclusive}
    diverged = totals.diverged != NEVER
    messages: dict[int, str | None] = {**_deaths(watched.fate, last)}
    failed = np.zeros(watched.runs, dtype=bool)
    for name, observer in observers.items():
        result = observer.result()
        failures = result.pop("failed", {})
        failed[list(failures)] = True
        for run, message in (result.pop("message", {}) | failures).items():
            messages[run] = message_of({"": messages.get(run) or "", name: message}, [name])
        columns |= {name + suffix: values for suffix, values in result.items()}
    types = {CONCLUSIVE: pa.bool_()}
    types |= {name + suffix: kind for name, measure in measures.items() for suffix, kind in measure.columns().items()}
    columns = {name: to_arrow(values, types.get(name, pa.float64()), diverged) for name, values in columns.items()}
    columns["last_generation"] = last
    columns["status"] = to_arrow(["ok", "extinct", "diverged", "failed"], pa.string()).take(
        to_arrow(np.where(diverged, 2, np.where(failed, 3, watched.fate.extinct)), pa.int64())
    )
    for run in np.flatnonzero(diverged).tolist():
        messages[run] = f"the total passed {DIVERGED_ABOVE:g} or became undefined in generation {totals.diverged[run]}"
    if messages:
        columns["message"] = [messages.get(run) for run in range(watched.runs)]
    return columns


def _may_have_died(stored: Stored) -> Array:
    """A row does not hold its start, which can be its peak, so this leaves a margin."""
    low = np.abs(stored("final")) <= 1e4 * DOWN * np.maximum(stored("maximum"), -stored("minimum"))
    return np.asarray((stored("status") == "extinct") | ((stored("status") == "ok") & low))


class SeriesModel(Model):
    """A model whose runs are series of abundances. It supplies a `Source`, and gets every measure."""

    responses = ("mean",)
    separable = True
    corrections: tuple[Correction, ...] = (
        Correction(
            version=2,
            columns=("status",),
            fault="took a trough for extinction, and depended on the units",
            affects=_may_have_died,
        ),
    )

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

    def complete(self, batch: Batch, measures: Mapping[str, Measure], known: pa.Table) -> Columns:
        return complete(self, batch, measures, known)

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
