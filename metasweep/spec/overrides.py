"""`--set key=value`: change a spec without editing it."""

from collections.abc import Mapping
from typing import Any

from metasweep.errors import InputError
from metasweep.spec.document import Document, Where, from_python
from metasweep.spec.outline import Outline
from metasweep.spec.yaml_reader import parse_yaml


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(f"--set {text}: write key=value, such as --set replicates=5")
    return key.strip(), parse_yaml(value, f"--set {text}", numbered=False).data


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    section = data.get(name)
    return section if isinstance(section, dict) else {}


def _locate(data: dict[str, Any], key: str) -> Where:
    parts = key.split(".")
    if parts[0] in Outline.model_fields:
        return tuple(parts)
    for section in "sweep", "parameters", "measures":
        if key in _section(data, section) and section != "parameters":
            return section, key
        if len(parts) > 1 and isinstance(_section(data, section).get(parts[0]), dict):
            return section, *parts
    return "parameters", key


def apply_override(document: Document, key: str, value: Any) -> None:
    """A bare name is a top-level key, a factor or a parameter. Dots lead inward. Null removes the key."""
    where = _locate(document.data, key)
    document.lines[where] = f"--set {key}"
    holder = document.data
    for part in where[:-1]:
        if holder.get(part) is None:
            holder[part] = {}
        holder = holder[part]
        if not isinstance(holder, dict):
            raise InputError(f"--set {key}: '{part}' has no keys of its own")
    if value is None:
        if holder.pop(where[-1], None) is None:
            raise InputError(f"--set {key}: the spec has no such key to remove")
    else:
        holder[where[-1]] = value


def apply_overrides(document: Document, overrides: Mapping[str, Any] | None) -> None:
    for key, value in from_python(overrides or {}).data.items():
        apply_override(document, key, value)
