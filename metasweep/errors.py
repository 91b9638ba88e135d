"""The two exceptions that end a command with a message instead of a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the place; the command line exits with status 2."""


class SweepError(RuntimeError):
    """The input was good but the work stopped: a full disk, a lost cluster. The command line exits with status 1."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that is not among `valid`: the nearest one, then all of them."""
    names = list(valid)
    shown = str(name)[:80]
    by_lower = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(shown.lower(), by_lower, n=1)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    listed = ", ".join(names[:60]) + (", …" if len(names) > 60 else "")
    return f"unknown {kind} '{shown}'.{hint} Valid: {listed or 'none'}."
