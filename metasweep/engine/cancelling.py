"""Ending a batch from another thread."""

from concurrent.futures import CancelledError
from contextvars import ContextVar
from threading import Event

# The runner sets this event to end a batch early. A model that works in threads looks at it between short calls.
cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)


def stop_if_cancelled() -> None:
    if (event := cancelled.get()) and event.is_set():
        raise CancelledError
