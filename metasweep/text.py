"""Users' text made fit for a message: safe to print, and not too long."""

import re
import shlex
import subprocess
import sys
from collections.abc import Sequence


def printable(text: str) -> str:
    """With control characters spelt out, so that they cannot move a terminal's cursor or break a row."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def command_line(words: Sequence[str]) -> str:
    """To be pasted into this system's shell. Windows' does not know single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def first_few(texts: Sequence[str], most: int) -> str:
    """Such as "a, b, …"."""
    return ", ".join(texts if len(texts) <= most else [*texts[:most], "…"])


def first_and_count(texts: Sequence[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"
