"""Setting up a process of our own."""

import atexit
import gc
import signal


def collect_less() -> None:
    """Imports make many objects that last to the end. Sifting them again and again is a fifth of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def keyboard_signals() -> list[int]:
    """Ctrl-C, and on Windows Ctrl-Break, which is also how another program there asks one to stop."""
    return [getattr(signal, name) for name in ("SIGINT", "SIGBREAK") if hasattr(signal, name)]
