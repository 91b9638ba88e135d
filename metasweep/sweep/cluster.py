"""Batches on a Dask cluster, through a Client: joblib's Dask backend hangs when a task keeps killing its worker."""

import asyncio
import logging
import pickle
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from metasweep import version
from metasweep.errors import InputError, SweepError
from metasweep.sweep.batching import Job
from metasweep.sweep.local import Finished
from metasweep.sweep.task import Computed, execute

log = logging.getLogger(__name__)

CONNECT_SECONDS = 10
# How long to wait with no worker at all. A job queue can take a while to start some.
PATIENCE_SECONDS = 600


def _numerics() -> object:
    """A worker answers with its own release's function of this name. That of 1.0.0 gives the first number alone."""
    return f"{version.NUMERICS_VERSION} with definitions version {version.DEFINITIONS_VERSION}"


def _execute(payload: bytes, numerics: object) -> Computed:
    """Every task checks, since a worker can join at any time. The scheduler passes the bytes on unopened."""
    if _numerics() != numerics:
        raise InputError(
            f"a Dask worker has numerics version {_numerics()}, not {numerics}; install the same metasweep"
        )
    return execute(pickle.loads(payload))


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install the dask extra, with pip install 'dask[distributed]'"
        ) from None
    for name in "distributed", "distributed.client":
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)  # their tracebacks repeat what is reported here
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there: {error}") from None
    try:
        for worker, theirs in client.run(_numerics, on_error="return").items():
            if theirs != _numerics():
                has = (
                    f"cannot run metasweep ({theirs})"
                    if isinstance(theirs, Exception)
                    else f"has numerics version {theirs}"
                )
                raise InputError(
                    f"the Dask worker {worker} {has}, and this machine has numerics version {_numerics()}; "
                    "install the same metasweep"
                )
        yield client
    finally:
        try:
            client.close(timeout=1)
        except (OSError, asyncio.CancelledError):
            log.debug("the scheduler did not answer the goodbye")


def run_on_cluster(jobs: Iterator[Job], client: Any) -> Finished:
    import cloudpickle
    from distributed import KilledWorker

    flying: dict[Any, Job] = {}
    arrived = threading.Event()
    threads, asked, staffed = 0, 0.0, time.monotonic()
    resume = "The finished runs are saved, and the same command goes on from there."
    try:
        while True:
            if (now := time.monotonic()) > asked + 1:
                if client.status != "running":
                    raise OSError("the connection is closed")
                before, threads = threads, sum(client.sync(client.scheduler.ncores, callback_timeout=30).values())
                if not threads and (before or not asked):
                    log.warning(
                        f"the Dask cluster has no workers; waiting up to {PATIENCE_SECONDS // 60} minutes for one"
                    )
                asked, staffed = now, now if threads else staffed
                if now > staffed + PATIENCE_SECONDS:
                    raise SweepError(f"the Dask cluster still has no workers. {resume}")
            while len(flying) < 3 * max(threads, 1) and (job := next(jobs, None)):
                flying[future := client.submit(_execute, cloudpickle.dumps(job.task), _numerics(), pure=False)] = job
                future.add_done_callback(lambda _: arrived.set())
            if not flying:
                return
            arrived.wait(0.5)
            arrived.clear()
            for future in [own for own in flying if own.done()]:
                try:
                    computed = future.result(timeout=60)
                except KilledWorker:
                    ids = flying[future].runs.rows.column("run_id")
                    raise SweepError(
                        f"the batch that starts with run {ids[0]} keeps killing its worker. {resume}"
                    ) from None
                except ImportError as error:
                    raise SweepError(f"a Dask worker lacks a package: {error}. {resume}") from None
                yield flying.pop(future), computed
    except (OSError, asyncio.CancelledError, CancelledError) as error:
        raise SweepError(f"lost the Dask scheduler ({error}). {resume}") from None
