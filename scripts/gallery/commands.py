"""The commands that make an entry's figure. The page prints the very ones that were run."""

import math
import re
import shlex
from collections.abc import Iterator
from typing import Any

import yaml

from scripts.gallery.entries import Entry

_SIZE, _WIDTH = "7x3.2", 110
# Options that are given once for each key, by their flags.
_REPEATED = {"labels": "--label", "where": "--where"}


def _as_yaml(value: Any) -> str:
    return yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=math.inf).partition("\n")[0]


def _plot_options(entry: Entry) -> Iterator[tuple[str, str]]:
    for name, value in (entry.plot | {"size": entry.plot.get("size", _SIZE)}).items():
        if name in _REPEATED:
            yield from ((_REPEATED[name], f"{key}={own}") for key, own in value.items())
        else:
            yield f"--{name}", ",".join(map(str, value)) if isinstance(value, list) else str(value)


def commands(entry: Entry) -> list[list[str]]:
    """The words after `metasweep`."""
    name = entry.examples[0]
    changes = [word for key, value in entry.set.items() for word in ("--set", f"{key}={_as_yaml(value)}")]
    options = [word for option in _plot_options(entry) for word in option]
    return [["init", name], ["run", f"{name}.yaml", *changes], ["plot", f"results/{name}", *options]]


def _quoted(word: str) -> str:
    """shlex's way with an apostrophe is hard to read."""
    return f'"{word}"' if "'" in word and not set(word) & set('"$`!\\') else shlex.quote(word)


def as_typed(words: list[str]) -> str:
    """For a shell, in lines that break before a flag."""
    lines = [""]
    for piece in re.split(r" (?=--[a-z])", " ".join(["metasweep", *map(_quoted, words)])):
        if lines[-1] and len(lines[-1]) + len(piece) > _WIDTH:
            lines.append(" ")
        lines[-1] += f" {piece}" if lines[-1] else piece
    return " \\\n".join(lines)
