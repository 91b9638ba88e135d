"""Users' text made safe to print."""

import re


def printable(text: str) -> str:
    """With control characters spelt out, so that they cannot move a terminal's cursor or break a row."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)
