"""What pyproject.toml claims."""

import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


def _project() -> dict[str, Any]:
    return dict(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"])


def dependencies(*extras: str) -> list[str]:
    project = _project()
    return [*project["dependencies"], *(line for extra in extras for line in project["optional-dependencies"][extra])]


def pythons() -> list[str]:
    prefix = "Programming Language :: Python :: "
    return [line.removeprefix(prefix) for line in _project()["classifiers"] if line.startswith(f"{prefix}3.")]
