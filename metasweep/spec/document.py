"""A spec's data, with the line that each value came from."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from metasweep.errors import InputError

# The keys and list positions that lead to a value.
Where = tuple[str | int, ...]

MOST_BYTES = 2**20
MOST_VALUES = 200_000  # with every alias written out
DEEPEST = 30


@dataclass
class Document:
    data: Any
    name: str = "the spec"
    folder: Path = field(default_factory=Path.cwd)
    # A line number, or the flag that set the value.
    lines: dict[Where, int | str] = field(default_factory=dict)
    stem: str = "sweep"  # the name of a spec that gives none

    def place(self, where: Where) -> str:
        found = [self.lines[where[:end]] for end in range(len(where), -1, -1) if where[:end] in self.lines]
        flags = [line for line in found if isinstance(line, str)]
        source = flags[0] if flags else f"{self.name}, line {found[0]}" if found else self.name
        keys = ".".join(key[:60] for key in where if isinstance(key, str))
        return f"{source}: {keys}" if keys else source

    def error(self, where: Where, message: str) -> InputError:
        return InputError(f"{self.place(where)}: {message}")


def from_python(spec: Mapping[str, Any]) -> Document:
    """A copy in plain types, under the same limits as a file."""
    document, count = Document(None), 0

    def plain(value: Any, where: Where) -> Any:
        nonlocal count
        count += 1
        if count > MOST_VALUES or len(where) > DEEPEST:
            raise document.error(where[:3], f"a spec may hold {MOST_VALUES:,} values, nested {DEEPEST} deep")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(key): plain(item, (*where, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(item, (*where, index)) for index, item in enumerate(value)]
        if value is None or isinstance(value, str | int | float | os.PathLike):
            return os.fspath(value) if isinstance(value, os.PathLike) else value
        raise document.error(where, f"a spec holds numbers, text, lists and dictionaries, not {type(value).__name__}")

    document.data = plain(spec, ())
    return document
