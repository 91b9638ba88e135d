"""Notes and progress, on standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from metasweep.text import printable

if TYPE_CHECKING:
    from metasweep.sweep.runner import Progress


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            say(f"warning: {text}" if record.levelno >= logging.WARNING else text)


def show_notes() -> None:
    logger = logging.getLogger("metasweep")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notes())
    logger.propagate = False


def duration(seconds: float) -> str:
    for unit, size in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


def _line(progress: "Progress", elapsed: float) -> str:
    count = f"{progress.runs_done:,} of {progress.runs:,} runs"
    if not progress.work_done:
        return count
    left = max(elapsed * (progress.work / progress.work_done - 1), 0)
    rate = progress.runs_done / elapsed
    return f"{count}, {rate:,.{0 if rate > 10 else 2}f} runs/s, {duration(left)} left"


@contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal. In a log file, plain lines that grow further apart."""
    start = time.monotonic()
    if not sys.stderr.isatty():
        due = 5.0

        def write(progress: "Progress") -> None:
            nonlocal due
            if (elapsed := time.monotonic() - start) >= due:
                due = elapsed + min(max(elapsed / 2, 10), 600)
                say(_line(progress, elapsed))

        yield write
        return

    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}")
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda now: bar.update(
            task, total=now.work, completed=now.work_done, description=_line(now, time.monotonic() - start)
        )
