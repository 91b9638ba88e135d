"""Writing a file so that it is either whole or as it was."""

import errno
import os
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from metasweep.errors import InputError, SweepError

TEMPORARY = ".metasweep-*.tmp"
PATIENCE_SECONDS = 60.0
A_MOMENT = 2.0
_MAY_BE_OPEN = 5, 32  # Windows' ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION

T = TypeVar("T")


def patiently(operation: Callable[[], T], seconds: float | None = None) -> T:
    """Windows refuses to replace, move or delete a file that a reader or a virus scanner has open."""
    deadline, pause = time.monotonic() + (PATIENCE_SECONDS if seconds is None else seconds), 0.01
    while True:
        try:
            return operation()
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


def move(source: Path, target: Path, seconds: float | None = None) -> None:
    if source.is_dir() and target.is_dir():
        with suppress(OSError):
            target.rmdir()  # Windows replaces no folder, not even an empty one
    patiently(lambda: source.replace(target), seconds)


def delete(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def replace(path: Path, data: bytes | memoryview, scratch: Path | None = None, seconds: float | None = None) -> None:
    """`scratch` is the folder for the unfinished copy, on the same file system."""
    temporary = (scratch or path.parent) / TEMPORARY.replace("*", secrets.token_hex(6))
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        move(temporary, path, seconds)
    finally:
        with suppress(OSError):
            temporary.unlink()


def cannot_write(path: Path, error: OSError, advice: str = "") -> Exception:
    """A full disk is a failure; a place that cannot be written to is bad input."""
    message = f"cannot write to {path}: {error.strerror or error}"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
        return SweepError(f"{message}{advice}")
    if getattr(error, "winerror", None) in _MAY_BE_OPEN:
        message += ". If another program has it open, such as Excel, close it there"
    return InputError(message)


def save(path: Path, data: bytes) -> None:
    """A file that the user asked for."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe must not be replaced
        else:
            replace(path.resolve(), data, seconds=A_MOMENT)
    except OSError as error:
        raise cannot_write(path, error) from None
