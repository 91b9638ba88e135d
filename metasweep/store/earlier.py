"""A manifest that an earlier release wrote, in the terms of this one."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic_core import to_jsonable_python

from metasweep.plugins.digests import plugin_digests
from metasweep.spec.space_filling import filled_names
from metasweep.store.corrections import measure_types
from metasweep.store.folder import FINGERPRINT, Folder
from metasweep.store.manifest import Manifest, definitions_version, fingerprint
from metasweep.version import DEFINITIONS_VERSION


def has_rounded_points(manifest: Manifest) -> bool:
    """Format 1 knew no other way to spread whole numbers, and so did not record it."""
    if manifest["format_version"] > 1:
        return bool(manifest["spec"].get("whole_numbers") == "rounded")
    return any(manifest["columns"].get(name) == "int64" for name in filled_names(manifest["spec"]["sweep"]))


def _defaults(kind: Any) -> dict[str, Any]:
    optional = {name: field for name, field in kind.model_fields.items() if not field.is_required()}
    return {name: to_jsonable_python(field.get_default(call_default_factory=True)) for name, field in optional.items()}


def _former_defaults(kind: Any, version: int) -> dict[str, Any]:
    """Those of that version, where today's differ. The first correction after it knows them."""
    later = sorted((own for own in kind.corrections if own.version > version), key=lambda own: -own.version)
    return {name: value for correction in later for name, value in correction.former_defaults.items()}


def former_defaults_in(manifest: Manifest) -> Iterator[tuple[str, str]]:
    """Each measure and setting that the user may or may not have written, since it holds the default of its day."""
    for name, kind in measure_types(manifest).items():
        settings = manifest["spec"]["measures"][name]
        for key, value in _former_defaults(kind, definitions_version(manifest)).items() if kind else ():
            if key in settings and settings[key] == value:
                yield name, key


def restated(old: Manifest, new: Manifest) -> Manifest:
    """`old` with all that a release can change taken from `new`. Whatever still differs is the user's doing."""
    kinds, measures = measure_types(old), {}
    unsure = set(former_defaults_in(old))
    for name, settings in old["spec"]["measures"].items():
        wanted = new["spec"]["measures"].get(name, {})
        defaults = _defaults(kinds[name]) if kinds[name] else {}
        left_out = {key: value for key, value in defaults.items() if key in wanted and wanted[key] == value}
        taken = {key: value for key, value in left_out.items() if key not in settings or (name, key) in unsure}
        measures[name] = settings | taken
    spec = old["spec"] | {"measures": measures} | ({"whole_numbers": "rounded"} if has_rounded_points(old) else {})
    columns = new["columns"] | old["columns"]
    as_then = plugin_digests(new["spec"], old["format_version"]).items()
    plugins = old["plugins"] | {name: new["plugins"][name] for name, own in as_then if old["plugins"].get(name) == own}
    return old | {"spec": spec, "columns": columns, "plugins": plugins, "definitions_version": definitions_version(new)}


def unchecked_plugins(old: Manifest, new: Manifest) -> list[str]:
    """Those whose own text is as it was, while format 1 recorded nothing of what else they use."""
    same = restated(old, new)["plugins"]
    return [name for name, own in old["plugins"].items() if own != same[name]]


def _as_written_then(new: Manifest, version: int, columns: list[str]) -> Manifest:
    measures = {}
    for name, kind in measure_types(new).items():
        settings, defaults = new["spec"]["measures"][name], _defaults(kind)
        former = _former_defaults(kind, version).items()
        measures[name] = settings | {key: value for key, value in former if settings.get(key) == defaults.get(key)}
    old: Manifest = new | {
        "definitions_version": version,
        "spec": new["spec"] | {"measures": measures},
        "columns": {name: kind for name, kind in new["columns"].items() if name in columns},
        "packages": {"metasweep": "unknown"},
        "machine": {},
    }
    if version == 1:
        old |= {"format_version": 1, "plugins": plugin_digests(new["spec"], 1), "plugin_parts": {}}
        old["spec"].pop("whole_numbers", None)
    return old


def lost_manifest(folder: Folder, new: Manifest) -> Manifest | None:
    """What the manifest must have been, if this or an earlier release wrote the folder's parts from the same spec."""
    for path in folder.part_files():
        with suppress(pa.ArrowException, OSError):  # a damaged part tells nothing
            schema = pq.read_schema(path)
            earlier = (_as_written_then(new, version, schema.names) for version in range(1, DEFINITIONS_VERSION + 1))
            mark = (schema.metadata or {}).get(FINGERPRINT)
            return next((own for own in (new, *earlier) if fingerprint(own).encode() == mark), None)
    return None
