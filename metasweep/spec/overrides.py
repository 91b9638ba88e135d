"""`--set key=value`: change a spec without editing it."""

from collections.abc import Mapping
from typing import Any

from metasweep.errors import InputError
from metasweep.spec.document import Document, Where, from_python
from metasweep.spec.outline import Outline
from metasweep.spec.suggestions import did_you_mean, dotted_keys
from metasweep.spec.yaml_reader import parse_yaml


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(f"--set {text}: write key=value, such as --set replicates=5")
    return key.strip(), parse_yaml(value, f"--set {text}", numbered=False).data


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    section = data.get(name)
    return section if isinstance(section, dict) else {}


def _written_keys(data: dict[str, Any]) -> list[str]:
    return [*data, *(key for name in ("sweep", "parameters", "measures") for key in dotted_keys(data.get(name)))]


def _locate(data: dict[str, Any], key: str) -> Where:
    parts = key.split(".")
    if parts[0] in Outline.model_fields:
        return tuple(parts)
    for section in "sweep", "parameters", "measures":
        if key in _section(data, section) and section != "parameters":
            return section, key
        outer = _section(data, section).get(parts[0])
        if len(parts) > 1 and isinstance(outer, dict | str if section == "measures" else dict):
            return section, *parts
    return "parameters", key


def _open_measure(data: dict[str, Any], name: str) -> None:
    """A measure that is given by its type alone has settings all the same."""
    measures = _section(data, "measures")
    if isinstance(measures.get(name), str):
        measures[name] = {"type": measures[name]}


def apply_override(document: Document, key: str, value: Any) -> None:
    """A bare name is a top-level key, a factor or a parameter. Dots lead inward. Null removes the key."""
    where = _locate(document.data, key)
    document.lines[where] = f"--set {key}"
    if where[0] == "measures" and len(where) > 2:
        _open_measure(document.data, str(where[1]))
    holder = document.data
    for part in where[:-1]:
        if holder.get(part) is None:
            holder[part] = {}
        holder = holder[part]
        if not isinstance(holder, dict):
            raise InputError(f"--set {key}: '{part}' has no keys of its own")
    if value is None:
        if holder.pop(where[-1], None) is None:
            hint = did_you_mean(key, _written_keys(document.data))
            raise InputError(f"--set {key}: the spec has no such key to remove{hint}")
    else:
        holder[where[-1]] = value


def apply_overrides(document: Document, overrides: Mapping[str, Any] | None) -> None:
    for key, value in from_python(overrides or {}).data.items():
        apply_override(document, key, value)
