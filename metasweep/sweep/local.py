"""Batches on this machine, through joblib: threads for compiled models, processes for those that hold the GIL."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from functools import cache
from itertools import count

from metasweep.engine.cancelling import cancelled
from metasweep.errors import SweepError
from metasweep.startup import collect_less, keyboard_signals
from metasweep.sweep.batching import Job
from metasweep.sweep.task import Computed, Task, execute, tabulate

log = logging.getLogger(__name__)

Finished = Generator[tuple[Job, Computed], None, None]

_DEATHS_IN_A_ROW = 25


def usable_cores() -> int:
    """Within this process's affinity and its cgroup's quota."""
    import joblib

    return int(joblib.cpu_count())


def _end_with(parent: int) -> None:
    if sys.platform == "win32" and (process := multiprocessing.parent_process()):
        process.join()  # there an orphan keeps its parent's id
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)


@cache
def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it even if that is killed outright."""
    collect_less()
    for number in keyboard_signals():
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _in_process(ticket: int, task: Task) -> tuple[int, Computed]:
    return ticket, execute(task)


def _in_thread(ticket: int, task: Task, stop: threading.Event) -> tuple[int, Computed]:
    cancelled.set(stop)
    return ticket, execute(task)


def _wave(jobs: Iterator[Job], workers: int, threads: bool, flying: dict[int, Job]) -> Finished:
    """Runs jobs until there are none, or their results pile up. joblib would go on dispatching regardless."""
    from joblib import Parallel, delayed

    stop, tickets = threading.Event(), count()

    def calls() -> Iterator[object]:
        while len(flying) < 16 * workers and (job := next(jobs, None)):
            flying[ticket := next(tickets)] = job
            yield delayed(_in_thread)(ticket, job.task, stop) if threads else delayed(_in_process)(ticket, job.task)

    processes = {"backend": "loky", "max_nbytes": None, "initializer": _serve, "initargs": (os.getpid(),)}
    options = {"backend": "threading"} if threads else processes
    results = Parallel(workers, return_as="generator_unordered", batch_size=1, **options)(calls())
    try:
        for ticket, computed in results:
            yield flying.pop(ticket), computed
    finally:
        stop.set()
        with warnings.catch_warnings(action="ignore"):  # that unfinished tasks were cancelled, which is the point
            results.close()


def _alone(job: Job, workers: int, deaths: list[int]) -> Finished:
    """A batch that was under way when a worker died. It is halved until the run at fault stands alone."""
    for _ in range(2 if len(job.runs) == 1 else 1):
        try:
            yield from _wave(iter([job]), workers, False, {})
            deaths.clear()
            return
        except BrokenProcessPool as error:
            deaths.append(1)
            if len(deaths) >= _DEATHS_IN_A_ROW:
                cause = str(error).splitlines()[0]
                raise SweepError(f"worker processes keep dying. Run again with --jobs 1 to see why. {cause}") from None
    if (half := len(job.runs) // 2) > 0:
        yield from _alone(job[:half], workers, deaths)
        yield from _alone(job[half:], workers, deaths)
    else:
        message = "this run kept killing its worker process: a crash, or too little memory"
        yield job, Computed(tabulate(job.task, {"status": ["failed"], "message": [message]}), 1.0)


def run_locally(jobs: Iterator[Job], workers: int, threads: bool) -> Finished:
    if workers == 1:
        yield from ((job, execute(job.task)) for job in jobs)
        return
    deaths: list[int] = []
    while True:
        flying: dict[int, Job] = {}
        try:
            with closing(_wave(jobs, workers, threads, flying)) as wave:
                if (first := next(wave, None)) is None:
                    return
                yield first
                yield from wave
        except BrokenProcessPool:
            log.warning("a worker process died; its batches are being run again")
            for job in list(flying.values()):
                yield from _alone(job, workers, deaths)
