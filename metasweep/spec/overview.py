"""A spec's design in words and numbers, for `--dry-run` and the report."""

import json
from typing import Any

from metasweep.tables.display import readable


def _words(value: Any) -> str:
    if isinstance(value, list):
        shown = [_words(item) if not isinstance(item, list | dict) else json.dumps(item) for item in value[:12]]
        return ", ".join(shown) + (f", … ({len(value):,} in all)" if len(value) > 12 else "")
    if not isinstance(value, dict):
        return json.dumps(value) if isinstance(value, bool) or value is None else readable(value, 12)
    if isinstance(value.get("levels"), dict):
        return "; ".join(f"{label} ({_words(own)})" if own else label for label, own in value["levels"].items())
    nested = {key: f"[{_words(own)}]" if isinstance(own, list) else _words(own) for key, own in value.items()}
    return ", ".join(
        f"{key} {{{text}}}" if isinstance(value[key], dict) else f"{key} {text}" for key, text in nested.items()
    )


def design_rows(resolved: dict[str, Any], runs: int) -> list[dict[str, str]]:
    """From a resolved spec, so that it serves a stored one too."""
    keys = "name", "model", "seed", "replicates", "whole_numbers"
    rows = [("spec", key, resolved[key]) for key in keys if key in resolved]
    for role, section in ("fixed", "parameters"), ("swept", "sweep"), ("measure", "measures"):
        rows += [(role, name, value) for name, value in resolved[section].items()]
    rows += [("excluded", "", rule) for rule in resolved["exclude"]]
    return [
        {"role": role, "name": name, "value": _words(value)}
        for role, name, value in [*rows, ("total", "runs", f"{runs:,}")]
    ]
