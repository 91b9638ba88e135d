"""Locks between processes, which a killed process does not keep.

The system frees an `flock` with its process. Where the file system has none, as on some clusters, a lock is a marker
file that its holder keeps touching, and that others remove once they have seen it untouched for a while.
"""

import errno
import logging
import os
import secrets
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

import filelock
from filelock import BaseFileLock, Timeout

log = logging.getLogger(__name__)

LEASE_SECONDS = 30.0
# The last two are one number on Linux, but not on macOS.
_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP
_NO_WINDOWS_LOCK = 1, 50  # ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED
# Apart from the empty files of `flock`, which a folder brings along from another file system.
_MARKER = ".lease"


def trial_file(folder: Path) -> IO[bytes]:
    """Gone once closed. Where Windows denies writing, `tempfile` goes on trying other names, up to two billion."""
    if sys.platform != "win32":
        return tempfile.TemporaryFile(dir=folder)
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
    return open(os.open(folder / f".trial-{secrets.token_hex(6)}", flags), "r+b")


def _has_flock(folder: Path) -> bool:
    try:
        with trial_file(folder) as probe:
            filelock.lock_descriptor(probe.fileno(), blocking=False)
    except OSError as error:
        return error.errno not in _NO_FLOCK and getattr(error, "winerror", None) not in _NO_WINDOWS_LOCK
    return True


def lock_at(path: Path) -> BaseFileLock:
    """Not yet acquired. Its folder must exist."""
    if _has_flock(path.parent):
        return filelock.FileLock(path, thread_local=False)
    beat = LEASE_SECONDS / 15
    marker = f"{str(path).removesuffix(_MARKER)}{_MARKER}"
    return filelock.SoftFileLease(marker, lease_duration=LEASE_SECONDS, heartbeat_interval=beat, thread_local=False)


def is_marker(path: Path) -> bool:
    return path.suffix == _MARKER


def was_taken_over(lock: BaseFileLock) -> bool:
    """A marker is lost by a holder that was suspended for too long."""
    return getattr(lock, "compromise", None) is not None


def _touched(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None


def _is_taken(lock: BaseFileLock) -> bool:
    try:
        with lock.acquire(blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # a folder that we may only read
        return False


def held(paths: Iterable[Path], seconds: float = 0) -> list[Path]:
    """Those that a living process holds, and does not let go within `seconds`. Dead markers are removed."""
    start, living, told = time.monotonic(), [], False
    locks = {path: lock_at(path) for path in paths}
    touched = {path: _touched(Path(lock.lock_file)) for path, lock in locks.items()}
    while locks := {path: lock for path, lock in locks.items() if _is_taken(lock)}:
        waited = time.monotonic() - start
        for path, lock in list(locks.items()):
            file = Path(lock.lock_file)
            silent = is_marker(file) and _touched(file) == touched[path] and waited < 1.2 * LEASE_SECONDS
            if waited >= seconds and not silent:
                living.append(file)
                del locks[path]
            elif waited > LEASE_SECONDS / 5 and not told:
                log.info(f"{file} seems to be left by a killed job; it is removed if silent for {LEASE_SECONDS:g} s")
                told = True
        time.sleep(0.05 if locks else 0)
    return sorted(set(living))


def seems_held(path: Path) -> bool:
    """Without waiting, and without removing a marker."""
    if is_marker(path):
        return time.time() - (_touched(path) or 0) / 1e9 < LEASE_SECONDS
    return _has_flock(path.parent) and _is_taken(lock_at(path))


def acquire(lock: BaseFileLock) -> None:
    """For as long as it takes, but not in silence."""
    try:
        lock.acquire(timeout=10)
    except Timeout:
        log.warning(f"waiting for the lock {lock.lock_file}; if no other metasweep is at work here, delete that file")
        lock.acquire()
