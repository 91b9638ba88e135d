"""Models that give a series, and so get every measure."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.engine.following import Source, needs_of
from metasweep.engine.watching import watch
from metasweep.formulas.parsing import parse
from metasweep.formulas.scope import Scope
from metasweep.formulas.trees import Label
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Measure, Needs, Subject, Watched
from metasweep.measures.clock import Clock
from metasweep.measures.correction import Correction, Stored
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Place
from metasweep.measures.totals import Totals
from metasweep.measures.troughs import DOWN
from metasweep.models.base import Batch, Columns, Model
from metasweep.models.completing import complete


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

    def scope(self, parameters: Any, variables: tuple[str, ...] = ("n",), patches: int | None = None) -> Scope:
        subject = self.subject(parameters)
        constants = frozenset({*parameters.numbers(), "patches"})
        patches = patches or subject.patches
        return subject.scope or Scope(variables, constants, patches=patches, continuous=subject.continuous_space)

    def subject_with_scope(self, parameters: Any) -> Subject:
        return replace(self.subject(parameters), scope=self.scope(parameters))

    def columns(self, parameters: Any) -> dict[str, pa.DataType]:
        return dict.fromkeys(Totals.COLUMNS, pa.float64()) | {"last_generation": pa.int64()}

    def meanings(self, parameters: Any) -> dict[str, Meaning]:
        return {"variance": Meaning(low=0), "last_generation": Meaning(low=1)}

    def memory(self, parameters: Any, measures: Mapping[str, Measure]) -> float:
        subject = self.subject(parameters)
        return sum(
            measure.memory(subject.generations or 0, subject.dimension or subject.patches or 1)
            for measure in measures.values()
        )

    def simulate(self, batch: Batch, measures: Mapping[str, Measure]) -> Columns:
        source = self.source(batch, needs_of(measures))
        subject, linearization = self.subject(batch.parameters), self.linearization(batch)
        watched = Watched(len(batch), subject.generations or 0, source.patches, linearization, clock=subject.clock)
        return watch(source, watched, measures)

    def complete(self, batch: Batch, measures: Mapping[str, Measure], known: pa.Table) -> Columns:
        return complete(self, batch, measures, known)

    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[Place, ...] = ()) -> pa.Table:
        source = self.source(batch, Needs(places=places, states=patches))
        source.ask(Needs(places=tuple(dict.fromkeys([*self._named(batch, source), *places])), states=patches))
        clock = self.subject(batch.parameters).clock
        return series_table(source, clock.nearest(row["last_generation"]), patches, clock)

    def _named(self, batch: Batch, source: Source) -> tuple[str, ...]:
        return source.variables if self.subject(batch.parameters).scope or source.variables != ("n",) else ()

    def series_variables(self, batch: Batch) -> tuple[str, ...]:
        return self._named(batch, self.source(batch, Needs()))

    def series_states(self, batch: Batch, generations: list[int]) -> Array:
        """The generations between them are not kept, since a grid's could fill the memory."""
        source, done, found = self.source(batch, Needs()), 0, []
        for generation in generations:
            source.ask(Needs())
            while done < generation - 1:
                done = source.advance(generation - 1 - done).end
            source.ask(Needs(states=True))
            found.append(source.advance(1).states[0, 0, :, 0].copy())
            done = generation
        return np.reshape(found, (len(found), len(source.variables), -1))


def column_of(place: Any) -> str:
    """A place's column in a series. However a variable or one of its patches is spelt, it has one name."""
    if not isinstance(place, str):
        return f"at_{place:g}"
    match parse(place).tree:
        case str(name):
            return name
        case ("at", str(name), Label(value=float(patch) | int(patch))):
            return f"{name}[{patch:.0f}]"
    return place


def _patch_columns(source: Source) -> list[str]:
    numbers = range(1, source.patches // len(source.variables) + 1)
    if len(source.variables) == 1:
        return [f"patch_{number}" for number in numbers]
    return [f"{name}[{number}]" for name in source.variables for number in numbers]


def series_table(source: Source, generations: int, patches: bool, clock: Clock) -> pa.Table:
    pieces, done = [], 0
    while done < generations:
        interval = source.advance(generations - done)
        done = interval.end
        places = [values[0, :, :1] for values in interval.places.values()]
        pieces.append(np.hstack([interval.total[0, :, :1], *places, *([interval.states[0, :, :, 0]] * patches)]))
    names = ["total", *map(column_of, interval.places)]
    names += _patch_columns(source) if patches else []
    columns = {"time" if clock.continuous else "generation": clock.times(np.arange(1, generations + 1))}
    for name, values in zip(names, np.concatenate(pieces).T, strict=True):
        columns.setdefault(name, values)
    return pa.table(columns)
