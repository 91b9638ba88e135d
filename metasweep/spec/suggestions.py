"""What was probably meant by a name that a spec does not have, or by values that lack their brackets."""

import difflib
import re
from collections.abc import Iterable
from typing import Any


def nearest_key(name: str, keys: Iterable[str]) -> str | None:
    """A dotted key is also found by its last part, as `shift.threshold` is by `threshold`. Earlier keys win ties."""
    spellings = {key.lower(): key for key in reversed(list(keys))}
    for key in reversed(list(spellings.values())):
        spellings.setdefault(key.rpartition(".")[2].lower(), key)
    written = name[:200].lower()
    # Stricter than usual, since among so many keys one is always somewhat alike.
    found = difflib.get_close_matches(written, spellings, n=1, cutoff=0.7)
    if not found and len(stem := written.removesuffix("s")) >= 3:  # a short form, such as reps
        found = [spelling for spelling in spellings if spelling.startswith(stem)]
    return spellings[found[0]] if found else None


def did_you_mean(name: str, keys: Iterable[str]) -> str:
    """A sentence to end a message with, or nothing."""
    meant = nearest_key(name, (key for key in keys if key != name))
    return f". Did you mean '{meant}'?" if meant else ""


def dotted_keys(section: Any) -> list[str]:
    """The keys of a section, and those one level inside it."""
    if not isinstance(section, dict):
        return []
    inner = [f"{name}.{key}" for name, value in section.items() if isinstance(value, dict) for key in value]
    return [*section, *inner]


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.]+([eE][-+]?\d+)?", text))


def bracketed(value: Any) -> str | None:
    """`0.5, 3, 9` as the list that it looks like. Numbers may also be parted by spaces or semicolons."""
    if not isinstance(value, str) or len(value) > 400 or re.search(r"[()\[\]{}]", value):
        return None
    if re.search(r"\d,\d", value) and re.search(r"[\s;]", value.strip()):
        return None  # decimal commas, as in 0,5; 1,5
    items = re.split(r"[\s,;]+", value.strip(" ,;"))
    if not all(map(is_number, items)):
        items = [item.strip() for item in value.strip(" ,").split(",")]
    return f"[{', '.join(items)}]" if len(items) > 1 and all(items) else None
