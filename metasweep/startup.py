"""Making a process of our own start and end sooner."""

import atexit
import gc


def collect_less() -> None:
    """Imports make many objects that last to the end. Sifting them again and again is a fifth of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
