"""A sweep's progress on standard error: a bar on a terminal, and plain lines in a log file."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from metasweep.cli.terminal import duration, say

if TYPE_CHECKING:
    from metasweep.sweep.progress import Progress

Report = Callable[["Progress"], None]


def _line(progress: "Progress") -> str:
    count = f"{progress.runs_done:,} of {progress.runs:,} runs"
    if progress.seconds_left is None or not progress.seconds:
        return count
    rate = progress.runs_done / progress.seconds
    return f"{count}, {rate:,.{0 if rate > 10 else 2}f} runs/s, {duration(progress.seconds_left)} left"


@contextmanager
def _while_compiling(tell: Callable[[bool], None]) -> Iterator[None]:
    """Tells whether code is being compiled, from a thread of its own, since no batch arrives meanwhile."""
    from metasweep.kernels.activity import watch_compiling

    ended = threading.Event()
    with watch_compiling() as compiling:

        def poll() -> None:
            while not ended.wait(0.2):
                tell(compiling())

        thread = threading.Thread(target=poll, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


@contextmanager
def _log_lines() -> Iterator[Report]:
    """The lines grow further apart."""
    due, said = 5.0, False

    def tell(compiling: bool) -> None:
        nonlocal said
        if compiling and not said:
            said = True
            say("compiling for this machine; later sweeps reuse the code")

    def write(progress: "Progress") -> None:
        nonlocal due
        if progress.seconds >= due:
            due = progress.seconds + min(max(progress.seconds / 2, 10), 600)
            say(_line(progress))

    with _while_compiling(tell):
        yield write


@contextmanager
def _bar() -> Iterator[Report]:
    from rich import progress as bars
    from rich.console import Console

    # Soft wrapping leaves a warning that is printed above the bar in one line.
    console = Console(stderr=True, soft_wrap=True)
    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.fields[state]}{task.description}")
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=None, state="")
        with _while_compiling(lambda compiling: bar.update(task, state="compiling; " * compiling)):
            yield lambda now: bar.update(task, total=now.work, completed=now.work_done, description=_line(now))


@contextmanager
def progress_display() -> Iterator[Report]:
    with _bar() if sys.stderr.isatty() else _log_lines() as report:
        yield report
