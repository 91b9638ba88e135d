"""Whether code is being compiled, and for how long: what a display of progress needs to know."""

import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Names the folder that holds a file for each compilation under way. Worker processes inherit it.
_MARKS = "_METASWEEP_COMPILING"
_thread = threading.local()


def seconds_compiling() -> float:
    """How long this thread has spent so far on compiling, on loading compiled code, and on waiting for either."""
    return float(getattr(_thread, "seconds", 0.0))


@contextmanager
def timed() -> Iterator[None]:
    before, start = seconds_compiling(), time.perf_counter()
    try:
        yield
    finally:
        _thread.seconds = before + time.perf_counter() - start


@contextmanager
def announced(name: str) -> Iterator[None]:
    """The mark is named for the function, so that a second attempt clears what a killed worker left."""
    if not (folder := os.environ.get(_MARKS)):
        yield
        return
    mark = Path(folder, name)
    with suppress(OSError):
        mark.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            mark.unlink()


@contextmanager
def watch_compiling() -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether this process, or one that it starts from now on, is compiling."""
    try:
        marks = tempfile.TemporaryDirectory(prefix="metasweep-compiling-", ignore_cleanup_errors=True)
    except OSError:
        marks = None
    if marks is None:
        yield lambda: False
        return

    def compiling() -> bool:
        with suppress(OSError):
            return bool(os.listdir(marks.name))
        return False

    os.environ[_MARKS] = marks.name
    try:
        yield compiling
    finally:
        del os.environ[_MARKS]
        marks.cleanup()
