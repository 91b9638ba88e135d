"""A sweep from start to end: find what is missing from the folder, compute it, and store it as it arrives."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.plugins.loading import Plugin
from metasweep.spec.runs import Runs, stream_runs
from metasweep.spec.spec import Spec
from metasweep.store.description import describe
from metasweep.store.folder import Folder, Shard
from metasweep.store.inventory import Planned
from metasweep.store.keys import contains, row_keys
from metasweep.store.opening import find_update, open_for_writing
from metasweep.sweep.batching import Batcher
from metasweep.sweep.failures import FirstFailures
from metasweep.sweep.local import run_locally, usable_cores
from metasweep.sweep.progress import Pace, Progress

log = logging.getLogger(__name__)

# Less estimated work than this, in seconds, is done before threads or processes would have paid for themselves.
_WORTH_THREADS, _WORTH_PROCESSES = 0.1, 1.5


def _pending(spec: Spec, done: Keys, shard: Shard) -> Iterator[Runs]:
    for runs in stream_runs(spec):
        if len(done) or shard.count > 1:
            keys = row_keys(runs.rows, spec.swept)
            # By key, so that shards are even and a run stays in its shard when the sweep is extended.
            runs = runs[(keys % np.uint64(shard.count) == shard.index - 1) & ~contains(done, keys)]
        if len(runs):
            yield runs


def _to_do(spec: Spec, done: Keys, shard: Shard) -> Progress:
    if len(done) == spec.runs:
        sizes = []
    elif len(done) or shard.count > 1:
        sizes = [(runs.cell, len(runs)) for runs in _pending(spec, done, shard)]
    else:
        sizes = [(cell, cell.points * spec.replicates) for cell in spec.cells]
    return Progress(sum(size for _, size in sizes), sum(size * (cell.seconds or 1) for cell, size in sizes))


def estimate(spec: Spec, jobs: int | None, shard: Shard) -> tuple[float | None, int]:
    """A rough number of seconds for one shard, if the model can tell, and the cores that it assumes."""
    _check_jobs(jobs)
    cores = min(jobs or 1024, usable_cores())
    if any(cell.seconds is None for cell in spec.cells):
        return None, cores
    return _to_do(spec, np.empty(0, np.uint64), Shard()).work / shard.count / cores, cores


def _planned(spec: Spec) -> Planned:
    return lambda: (runs.rows for runs in stream_runs(spec))


def preview(spec: Spec, out: Path) -> None:
    """Say what running the spec would do to the rows that the folder holds, and change nothing."""
    try:
        if update := find_update(Folder(out), describe(spec, out), _planned(spec)):
            update.announce()
    except InputError as error:
        log.warning(f"this run would be refused: {error}")


def _check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or not 1 <= jobs <= 1024):
        raise InputError(f"--jobs must be from 1 to 1024, not {jobs}; leave it out to use every core")


def _in_threads(spec: Spec) -> bool:
    return spec.model.compiled and not any(measure.python for measure in spec.measures.values())


def _usual_workers(spec: Spec, progress: Progress) -> int:
    small = progress.work < (_WORTH_THREADS if _in_threads(spec) else _WORTH_PROCESSES) and not spec.plugins()
    return 1 if small else usable_cores()


def sweep(
    spec: Spec,
    out: Path,
    *,
    plugins: tuple[Plugin, ...] = (),
    jobs: int | None = None,
    shard: Shard = Shard(),  # noqa: B008  (it is frozen)
    scheduler: str | None = None,
    overwrite: bool = False,
    report: Callable[[Progress], None] = lambda progress: None,
) -> Progress:
    _check_jobs(jobs)
    with ExitStack() as stack:
        if scheduler:
            from metasweep.sweep import cluster

            client = stack.enter_context(cluster.connect(scheduler))
        opened = stack.enter_context(
            open_for_writing(Folder(out), describe(spec, out), _planned(spec), shard, overwrite)
        )
        progress = _to_do(spec, opened.done, shard)
        if len(opened.done):
            log.info(f"{len(opened.done):,} of {spec.runs:,} runs are done already; {progress.runs:,} to compute")
        if progress.runs:
            report(progress)
            workers = jobs or _usual_workers(spec, progress)
            # A few batches each, so that a short sweep keeps every worker busy.
            batcher = Batcher(spec, plugins, progress.runs if workers == 1 else -(-progress.runs // (2 * workers)))
            batches = batcher.jobs(_pending(spec, opened.done, shard))
            finished = (
                cluster.run_on_cluster(batches, client)
                if scheduler
                else run_locally(batches, workers, _in_threads(spec))
            )
            pace, first = Pace(progress, workers), FirstFailures(progress.runs)
            for job, computed in stack.enter_context(closing(finished)):
                runs = job.runs
                names = runs.rows.column_names + computed.columns.column_names
                opened.writer.add(pa.Table.from_arrays(runs.rows.columns + computed.columns.columns, names=names))
                batcher.learn(runs, computed.seconds)
                pace.add(computed, len(runs) * (runs.cell.seconds or 1))
                first.add(computed.columns)
                report(progress)
            progress.failure_told = first.told
    progress.staged = opened.staged
    return progress
