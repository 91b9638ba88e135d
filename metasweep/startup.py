"""Setting up a process of our own."""

import atexit
import gc
import math
import signal
import time

# Collecting garbage between batches takes at most this share of the time.
_COLLECTING = 0.005
_next_collection = math.inf


def collect_less() -> None:
    """Imports make many objects that last to the end. Sifting them again and again is a fifth of a short run."""
    global _next_collection
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _next_collection = time.monotonic() + 5


def collect_if_due() -> None:
    """After `collect_less`, a few objects of a library or a plug-in could otherwise hold large arrays for hours."""
    global _next_collection
    if (start := time.monotonic()) >= _next_collection:
        _next_collection = math.inf  # for other threads
        gc.collect()
        _next_collection = start + (time.monotonic() - start) / _COLLECTING


def keyboard_signals() -> list[int]:
    """Ctrl-C, and on Windows Ctrl-Break, which is also how another program there asks one to stop."""
    return [getattr(signal, name) for name in ("SIGINT", "SIGBREAK") if hasattr(signal, name)]
