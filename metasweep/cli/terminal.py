"""The standard streams, and the notes that go to standard error."""

import codecs
import errno
import io
import logging
import os
import sys

from metasweep.text import printable


def _undecoded(error: UnicodeError) -> tuple[bytes, int]:
    """A file's name that the locale could not decode is most likely UTF-8. Any other byte is spelt out."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    try:
        text = text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        text = ascii(text)[1:-1]
    return text.encode(), error.end


def set_encodings() -> None:
    """A file or a pipe gets UTF-8 and LF. A terminal keeps its encoding, and what that lacks is spelt out."""
    codecs.register_error("metasweep.undecoded", _undecoded)
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        if stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        else:
            stream.reconfigure(encoding="utf-8", errors="metasweep.undecoded", newline="\n")
    if all(codecs.lookup(stream.encoding).name == "utf-8" for stream in streams):
        # For what a plug-in prints in a worker process.
        os.environ["PYTHONIOENCODING"] = "utf-8:backslashreplace"


def is_closed_pipe(error: BaseException) -> bool:
    """Windows reports one as an invalid argument, as it does a bad file name, but with no name."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)


def say(text: str) -> None:
    # In one write, since the thread that watches the compiler speaks too.
    print(f"{printable(text)}\n", end="", file=sys.stderr, flush=True)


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
