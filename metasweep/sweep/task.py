"""What a worker is sent, and what it does with it."""

import time
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from metasweep.kernels.activity import seconds_compiling
from metasweep.measures.base import Measure
from metasweep.models.base import Batch, Columns, Model
from metasweep.plugins.loading import Plugin
from metasweep.tables.arrays import to_arrow, to_numpy


class Task(NamedTuple):
    plugins: tuple[Plugin, ...]  # first, so that their classes exist when the rest is unpickled
    model: Model
    measures: dict[str, Measure]
    schema: pa.Schema  # of the columns to compute
    batch: Batch


class Computed(NamedTuple):
    columns: pa.Table
    seconds: float  # without compiling
    compiling: float = 0.0


def _classes(columns: dict[str, pa.Array], names: list[str]) -> pa.Array:
    """The first flagged measure's name, or none; null where the run gave no answer."""
    flags = np.array([*(to_numpy(columns[name]) for name in names), np.ones(len(columns["status"]))], dtype=float)
    first = to_arrow((flags == 1).argmax(axis=0), pa.int64(), np.isnan(flags).any(axis=0))
    return to_arrow([*names, "none"], pa.string()).take(first)


def tabulate(task: Task, values: Columns) -> pa.Table:
    columns = {
        field.name: to_arrow(values[field.name], field.type)
        if field.name in values
        else pa.nulls(len(task.batch), field.type)
        for field in task.schema
    }
    if "class" in columns:
        columns["class"] = _classes(columns, [name for name, measure in task.measures.items() if measure.classifies])
    return pa.Table.from_arrays(list(columns.values()), schema=task.schema)


def execute(task: Task) -> Computed:
    start, before = time.perf_counter(), seconds_compiling()
    columns = tabulate(task, task.model.simulate(task.batch, task.measures))
    compiling = seconds_compiling() - before
    return Computed(columns, time.perf_counter() - start - compiling, compiling)
