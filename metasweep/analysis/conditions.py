"""`--where` and `--bin`, as text or as a dictionary."""

import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

from metasweep.errors import InputError
from metasweep.tables import cells

Where = Mapping[str, Any] | Iterable[str] | str | None

TRUTHS = {"true": True, "yes": True, "y": True, "t": True, "false": False, "no": False, "n": False, "f": False}
RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def same_value(level: Any, value: Any) -> bool:
    text = str(value).strip().casefold()
    if isinstance(level, bool):
        return level == TRUTHS.get(text, cells.number(text, "."))
    if isinstance(level, int | float):
        return level == cells.number(text, ".")
    return text in ("", "null") if level is None else str(level).casefold() == text


def parse_conditions(given: Where, form: str) -> list[tuple[str, str, list[Any]]]:
    if isinstance(given, Mapping):
        return [
            (name, "=", list(value) if isinstance(value, list | tuple) else [value]) for name, value in given.items()
        ]
    conditions = []
    for text in [given] if isinstance(given, str) else given or []:
        if not (found := re.fullmatch(r"(.+?)(<=|>=|!=|=|<|>)(.*)", text, re.DOTALL)):
            raise InputError(f"'{text}' is not of the form {form}")
        conditions.append((found[1].strip(), found[2], found[3].split(",")))
    return conditions
