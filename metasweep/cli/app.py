"""The `metasweep` command: its subcommands, and how it ends."""

import atexit
import errno
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from metasweep.cli import analyses, figures, own_data, specs, sweeps
from metasweep.cli.terminal import is_closed_pipe, say, set_encodings, show_notes
from metasweep.errors import InputError, SweepError
from metasweep.startup import collect_less, keyboard_signals
from metasweep.version import __version__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_interrupted: list[int] = []


def _version(asked: bool) -> None:
    if asked:
        print(f"metasweep {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: metasweep init quickstart && metasweep run quickstart.yaml")
def metasweep(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How often, and for how long, do spatial population models show transient dynamics?"""


def _protect_inputs(arguments: dict[str, Any]) -> None:
    written = {flag: path for flag in ("out", "plot") if (path := arguments.get(flag)) and os.path.isfile(path)}
    read = [value for name, value in arguments.items() if name not in ("out", "plot")]
    read += [item for value in read if isinstance(value, list | tuple) for item in value]
    for flag, path in written.items():
        if any(isinstance(own, Path) and os.path.isfile(own) and path.samefile(own) for own in read):
            raise InputError(f"--{flag} {path} is the file being read, and would be lost; choose another name")


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            _protect_inputs(arguments)
            command(**arguments)
            sys.stdout.flush()
        except BaseException as error:
            # An interrupt can surface as any error, such as a failed import.
            if _interrupted:
                say(
                    "Interrupted."
                    + " Finished runs are saved; the same command goes on from there." * (command is sweeps.run)
                )
                raise typer.Exit(130) from None
            if is_closed_pipe(error):
                raise BrokenPipeError(errno.EPIPE, "the reader has gone") from None  # which Typer ends on quietly
            if not isinstance(error, InputError | SweepError | OSError | MemoryError):
                raise
            say(f"error: {error or 'out of memory'}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return guarded


for _command in (
    *(specs.init, sweeps.run, sweeps.status, sweeps.runs, sweeps.replay, sweeps.merge),
    *(analyses.summarize, analyses.anova, analyses.survival, analyses.attractors),
    *(analyses.scaling, analyses.sensitivity),
    *(figures.plot, figures.report, own_data.detect, own_data.landscape, specs.schema),
):
    app.command()(_guarded(_command))


def _interrupt(number: int, frame: object) -> None:
    _interrupted.append(number)
    raise KeyboardInterrupt


def _leave_threads_behind() -> None:
    """After an interrupt a thread may still be inside LLVM or a kernel, where Python's own shutdown would crash it."""
    if _interrupted:
        os._exit(130)


def main() -> None:
    atexit.register(_leave_threads_behind)  # first in, so that every other clean-up runs before it
    for number in *keyboard_signals(), signal.SIGTERM:
        signal.signal(number, _interrupt)
    set_encodings()
    show_notes()
    collect_less()
    app(prog_name="metasweep")
