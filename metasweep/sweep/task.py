"""What a worker is sent, and what it does with it."""

import time
from typing import NamedTuple

import pyarrow as pa

from metasweep.kernels.activity import seconds_compiling
from metasweep.measures.base import Measure
from metasweep.measures.rows import classes
from metasweep.models.base import Batch, Columns, Model
from metasweep.plugins.loading import Plugin
from metasweep.startup import collect_if_due
from metasweep.tables.arrays import to_arrow


class Task(NamedTuple):
    plugins: tuple[Plugin, ...]  # first, so that their classes exist when the rest is unpickled
    model: Model
    measures: dict[str, Measure]
    schema: pa.Schema  # of the columns to compute
    batch: Batch
    known: pa.Table | None = None  # stored results, where only some measures are missing


class Computed(NamedTuple):
    columns: pa.Table
    seconds: float  # without compiling
    compiling: float = 0.0


def tabulate(task: Task, values: Columns) -> pa.Table:
    columns = {
        field.name: to_arrow(values[field.name], field.type)
        if field.name in values
        else pa.nulls(len(task.batch), field.type)
        for field in task.schema
    }
    if "class" in columns:
        columns["class"] = classes(columns, task.measures)
    return pa.Table.from_arrays(list(columns.values()), schema=task.schema)


def execute(task: Task) -> Computed:
    start, before = time.perf_counter(), seconds_compiling()
    if task.known is None:
        columns = tabulate(task, task.model.simulate(task.batch, task.measures))
    else:
        columns = tabulate(task, task.model.complete(task.batch, task.measures, task.known))
    compiling = seconds_compiling() - before
    computed = Computed(columns, time.perf_counter() - start - compiling, compiling)
    collect_if_due()
    return computed
