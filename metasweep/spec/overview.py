"""A spec's design in words and numbers, for `--dry-run` and the report."""

import json
from collections.abc import Iterator
from typing import Any

from metasweep.tables.display import readable

# Mappings from a user's own names to formulas, which would run together on one line.
_BY_NAME = "equations", "terms", "habitat", "noise", "initial", "dispersal", "kernel", "sigma"


def _is_by_name(key: str, value: Any) -> bool:
    if key not in _BY_NAME or not isinstance(value, dict) or not value:
        return False
    # A start for all the variables, or a value drawn for each run.
    return not isinstance(value.get("uniform"), list)


def _entry(key: str, value: Any) -> str:
    if _is_by_name(key, value):
        entries = "; ".join(f"{name}: {_words(own)}" for name, own in value.items())
        return f"{key} {{{entries}}}"
    if isinstance(value, dict):
        return f"{key} {{{_words(value)}}}"
    return f"{key} [{_words(value)}]" if isinstance(value, list) else f"{key} {_words(value)}"


def _words(value: Any) -> str:
    if isinstance(value, list):
        shown = [_words(item) if not isinstance(item, list | dict) else json.dumps(item) for item in value[:12]]
        return ", ".join(shown) + (f", … ({len(value):,} in all)" if len(value) > 12 else "")
    if not isinstance(value, dict):
        return json.dumps(value) if isinstance(value, bool) or value is None else readable(value, 12)
    if isinstance(value.get("levels"), dict):
        return "; ".join(f"{label} ({_words(own)})" if own else label for label, own in value["levels"].items())
    return ", ".join(_entry(key, own) for key, own in value.items())


def _fixed(parameters: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each formula has a row, under the dotted name that `--set` takes."""
    for key, value in parameters.items():
        if _is_by_name(key, value):
            yield from ((f"{key}.{name}", own) for name, own in value.items())
        else:
            yield key, value


def design_rows(resolved: dict[str, Any], runs: int) -> list[dict[str, str]]:
    """From a resolved spec, so that it serves a stored one too."""
    keys = "name", "model", "seed", "replicates", "whole_numbers"
    rows = [("spec", key, resolved[key]) for key in keys if key in resolved]
    rows += [("fixed", name, value) for name, value in _fixed(resolved["parameters"])]
    for role, section in ("swept", "sweep"), ("measure", "measures"):
        rows += [(role, name, value) for name, value in resolved[section].items()]
    rows += [("excluded", "", rule) for rule in resolved["exclude"]]
    return [
        {"role": role, "name": name, "value": _words(value)}
        for role, name, value in [*rows, ("total", "runs", f"{runs:,}")]
    ]
