"""Reads entries.toml."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from scripts.verify.checks import Checks


@dataclass(frozen=True)
class Entry:
    number: int
    title: str
    question: str
    model: str
    examples: list[str]  # `init` names, of which the first makes the figure
    checks: str  # a function under scripts/verify, which holds the check values
    against: str  # where those values come from
    caption: str
    plot: dict[str, Any]  # the options of `metasweep plot`
    set: dict[str, Any] = field(default_factory=dict)  # for the figure's sweep

    @property
    def image(self) -> str:
        """Relative to the page."""
        return f"images/gallery/{self.examples[0]}.png"

    @property
    def check(self) -> Callable[[Checks], None]:
        module, function = self.checks.split(".")
        return getattr(import_module(f"scripts.verify.{module}"), function)


def read_entries() -> list[Entry]:
    tables = tomllib.loads(Path(__file__).with_name("entries.toml").read_text("utf-8"))["entry"]
    return [Entry(number, **table) for number, table in enumerate(tables, 1)]
