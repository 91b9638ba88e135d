"""A spec's data, with the line that each value came from."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from metasweep.errors import InputError
from metasweep.spec.suggestions import bracketed, is_number

# The keys and list positions that lead to a value.
Where = tuple[str | int, ...]

MOST_BYTES = 2**20
MOST_VALUES = 200_000  # with every alias written out
DEEPEST = 30

_SECTIONS_WITH_LISTS = "parameters", "sweep", "exclude", "analysis"
_SINGLE_KEYS = "from", "to", "step", "count", "scale"


@dataclass
class Document:
    data: Any
    name: str = "the spec"
    folder: Path = field(default_factory=Path.cwd)
    # A line number, or the flag that set the value.
    lines: dict[Where, int | str] = field(default_factory=dict)
    stem: str = "sweep"  # the name of a spec that gives none

    def _sources(self, where: Where) -> list[int | str]:
        return [self.lines[where[:end]] for end in range(len(where), -1, -1) if where[:end] in self.lines]

    def flag(self, where: Where) -> str | None:
        """The `--set` that gave this value, if the spec itself did not."""
        return next((source for source in self._sources(where) if isinstance(source, str)), None)

    def place(self, where: Where) -> str:
        found = self._sources(where)
        source = self.flag(where) or (f"{self.name}, line {found[0]}" if found else self.name)
        keys = ".".join(key[:60] for key in where if isinstance(key, str))
        return f"{source}: {keys}" if keys else source

    def error(self, where: Where, message: str) -> InputError:
        if advice := self._brackets(where, message):
            message = re.sub(r" Did you mean '[^']*'\?", "", message)  # the nearest name to a whole list misleads
            message = f"{message} {advice}" if message.endswith((".", "?")) else f"{message}. {advice}"
        return InputError(f"{self.place(where)}: {message}")

    def _reached(self, where: Where) -> tuple[Where, Any]:
        """As far along `where` as the data go, and the value there."""
        value = self.data
        for depth, key in enumerate(where):
            keys = range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
            if key not in keys:
                return where[:depth], value
            value = value[key]
        return where, value

    def _brackets(self, where: Where, message: str) -> str | None:
        """Advice for a refused value that looks like a list, in a place where a list can stand."""
        where, value = self._reached(where)
        names = [key for key in where if isinstance(key, str)]
        if names and value is None and is_number(names[-1]):  # YAML reads {uniform: 0, 4} as two keys
            return "Between braces a comma starts a new key, so put several values in brackets: `key: [0, 4]`"
        if not names or not (values := bracketed(value)):
            return None
        if names[-1] in _SINGLE_KEYS and len(names) > 2:  # of a range; a flow has a step of its own
            return None
        if names[0] not in _SECTIONS_WITH_LISTS and not message.startswith(("must be a list", "must be a tuple")):
            return None
        flag = self.flag(where)
        if flag and self.lines.get(where) == flag:
            return f'For several values, use brackets: --set "{flag.removeprefix("--set ")}={values}"'
        fixed = names[0] == "parameters" and len(names) == 2 and not flag
        home = ", under sweep to try each" if fixed else ""
        return f"For several values, use brackets: `{names[-1]}: {values}`{home}"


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
