"""Writing a file so that it is either whole or as it was."""

import errno
import os
import secrets
from contextlib import suppress
from pathlib import Path

from metasweep.errors import InputError, SweepError

TEMPORARY = ".metasweep-*.tmp"


def replace(path: Path, data: bytes | memoryview, scratch: Path | None = None) -> None:
    """`scratch` is the folder for the unfinished copy, on the same file system."""
    temporary = (scratch or path.parent) / TEMPORARY.replace("*", secrets.token_hex(6))
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def cannot_write(path: Path, error: OSError, advice: str = "") -> Exception:
    """A full disk is a failure; a place that cannot be written to is bad input."""
    message = f"cannot write to {path}: {error.strerror or error}"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
        return SweepError(f"{message}{advice}")
    return InputError(message)


def save(path: Path, data: bytes) -> None:
    """A file that the user asked for."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe must not be replaced
        else:
            replace(path.resolve(), data)
    except OSError as error:
        raise cannot_write(path, error) from None
