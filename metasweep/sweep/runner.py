"""A sweep from start to end: find what is missing from the folder, compute it, and store it as it arrives."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from metasweep.errors import InputError
from metasweep.plugins.loading import Plugin
from metasweep.spec.spec import Spec
from metasweep.store.folder import Folder
from metasweep.store.opening import open_for_sweep
from metasweep.store.pending import Pending
from metasweep.store.request import Request
from metasweep.sweep.batching import Batcher
from metasweep.sweep.failures import FirstFailures
from metasweep.sweep.local import run_locally, usable_cores
from metasweep.sweep.progress import Pace, Progress

log = logging.getLogger(__name__)

# Less estimated work than this, in seconds, is done before threads or processes would have paid for themselves.
_WORTH_THREADS, _WORTH_PROCESSES = 0.1, 1.5


def _to_do(pending: Pending) -> Progress:
    sizes = pending.sizes()
    return Progress(sum(size for _, size in sizes), sum(size * (cell.seconds or 1) for cell, size in sizes))


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or not 1 <= jobs <= 1024):
        raise InputError(f"--jobs must be from 1 to 1024, not {jobs}; leave it out to use every core")


def _in_threads(spec: Spec) -> bool:
    compiled = all(spec.model.releases_the_gil(cell.parameters) for cell in spec.cells)
    return compiled and not any(measure.python for measure in spec.measures.values())


def _usual_workers(spec: Spec, progress: Progress) -> int:
    small = progress.work < (_WORTH_THREADS if _in_threads(spec) else _WORTH_PROCESSES) and not spec.plugins()
    return 1 if small else usable_cores()


def _check_cpu(spec: Spec) -> None:
    if any(spec.model.releases_the_gil(cell.parameters) for cell in spec.cells):
        from metasweep.kernels.target import warn_without_fma

        warn_without_fma()


def sweep(
    spec: Spec,
    out: Path,
    request: Request,
    *,
    plugins: tuple[Plugin, ...] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    report: Callable[[Progress], None] = lambda progress: None,
) -> Progress:
    check_jobs(jobs)
    with ExitStack() as stack:
        if scheduler:
            from metasweep.sweep import cluster

            client = stack.enter_context(cluster.connect(scheduler))
        opened = stack.enter_context(open_for_sweep(Folder(out), spec, request))
        progress = _to_do(pending := opened.pending)
        if pending.done and (progress.runs or not (request.update or request.reuse)):
            log.info(f"{pending.done:,} of {spec.runs:,} runs are done already; {progress.runs:,} to compute")
        for rows in pending.copies():
            opened.writer.add(rows)
        if progress.runs:
            if not scheduler:
                _check_cpu(spec)
            report(progress)
            workers = jobs or _usual_workers(spec, progress)
            # A few batches each, so that a short sweep keeps every worker busy.
            batcher = Batcher(spec, plugins, progress.runs if workers == 1 else -(-progress.runs // (2 * workers)))
            batches = batcher.jobs(pending.to_compute())
            finished = (
                cluster.run_on_cluster(batches, client)
                if scheduler
                else run_locally(batches, workers, _in_threads(spec))
            )
            pace, first = Pace(progress, workers), FirstFailures(progress.runs)
            for job, computed in stack.enter_context(closing(finished)):
                runs = job.runs
                opened.writer.add(runs.with_results(computed.columns))
                batcher.learn(runs, computed.seconds)
                pace.add(computed, len(runs) * (runs.cell.seconds or 1))
                first.add(computed.columns)
                report(progress)
            progress.failure_told = first.told
    progress.staged = opened.staged
    return progress
