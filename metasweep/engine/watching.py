"""A batch's series fed to its measures, and their answers as the columns of its rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from metasweep.engine.following import Ending, Source, follow
from metasweep.kernels.lanes import Array
from metasweep.measures.base import NEVER, Fate, Measure, Watched
from metasweep.measures.clock import Clock
from metasweep.measures.rows import CONCLUSIVE, Columns, message_of
from metasweep.measures.totals import DIVERGED_ABOVE
from metasweep.tables.arrays import to_arrow

_DIVERGED = f"the total passed {DIVERGED_ABOVE:g} or became undefined"


def _deaths(fate: Fate, last: Array, clock: Clock) -> dict[int, str]:
    """What a row's own numbers would not show about its extinction."""
    messages = {}
    for run in np.flatnonzero(fate.extinct & (fate.died > last)).tolist():
        messages[run] = f"died out {clock.when(fate.died[run])}, after the measures had ended the run"
    for run in np.flatnonzero(fate.underflowed).tolist():
        messages[run] = f"died by underflow: a crash {clock.when(fate.died[run])} went below what a float can hold"
    return messages


def watch(source: Source, watched: Watched, measures: Mapping[str, Measure]) -> Columns:
    watched = replace(
        watched,
        probe=source.probe,
        dimension=source.dimension,
        weights=source.weights,
        at_start=source.at_start,
        variables=source.variables,
        initial=source.initial,
    )
    observers = {name: measure.observer(watched) for name, measure in measures.items()}
    totals, last, conclusive = follow(source, watched, measures, observers)
    columns: Columns = totals.result() | {CONCLUSIVE: conclusive}
    diverged = totals.diverged != NEVER
    messages: dict[int, str | None] = {**_deaths(watched.fate, last, watched.clock)}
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
    for run in np.flatnonzero(diverged).tolist():
        generation = int(totals.diverged[run])
        ending = source.ending(run, generation) or Ending(f"{_DIVERGED} {watched.clock.when(generation)}", failed=False)
        messages[run], failed[run] = ending
    escaping = {
        name + suffix for name, own in measures.items() for suffix, meaning in own.meanings().items() if meaning.escapes
    }
    columns = {
        name: to_arrow(values, types.get(name, pa.float64()), diverged & failed if name in escaping else diverged)
        for name, values in columns.items()
    }
    columns["last_generation"] = to_arrow(watched.clock.times(last), watched.clock.time_type)
    columns["status"] = to_arrow(["ok", "extinct", "diverged", "failed"], pa.string()).take(
        to_arrow(np.where(failed, 3, np.where(diverged, 2, watched.fate.extinct)), pa.int64())
    )
    if messages:
        columns["message"] = [messages.get(run) for run in range(watched.runs)]
    return columns
