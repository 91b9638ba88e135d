"""`manifest.json`: what a folder's rows are, and where they came from."""

import hashlib
import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.tables.arrays import COLUMN_TYPES
from metasweep.tables.saving import A_MOMENT, patiently
from metasweep.version import FORMAT_VERSION, __version__

Manifest = dict[str, Any]

_TYPES = {str(kind): kind for kind in COLUMN_TYPES.values()}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def path_from(out: Path, folder: Path) -> str:
    """Relative, so that a project can be moved or published with its results."""
    try:
        return Path(os.path.relpath(folder.resolve(), out.resolve())).as_posix()
    except ValueError:  # another drive
        return folder.resolve().as_posix()


def moved(manifest: Manifest, source: Path, target: Path) -> Manifest:
    """For the same rows in another folder."""
    own = {
        key: value for key, value in manifest.items() if key not in ("switching", "replaced", "occasion", "retrying")
    }
    return own | {"spec_folder": path_from(target, source / manifest["spec_folder"])}


def schema_of(manifest: Manifest) -> pa.Schema:
    return pa.schema({name: _TYPES[kind] for name, kind in manifest["columns"].items()})


def definitions_version(manifest: Manifest) -> int:
    return int(manifest.get("definitions_version", 1))


def foundations(manifest: Manifest) -> dict[str, Any]:
    """What every result depends on, beside its run's own parameters."""
    spec = manifest["spec"]
    shared = {
        "the numerics version": manifest["numerics_version"],
        "the model": spec["model"],
        "the seed": spec["seed"],
    }
    return shared | {f"the plug-in {name}": own for name, own in manifest["plugins"].items() if name == spec["model"]}


def essentials(manifest: Manifest) -> dict[str, Any]:
    """What all the rows of one folder must share, under the names that a message uses."""
    spec, shared = manifest["spec"], foundations(manifest)
    # Format 1 had neither, and its parts' fingerprints must stay as they are.
    if definitions_version(manifest) > 1:
        shared["the definitions version"] = definitions_version(manifest)
    if "whole_numbers" in spec:
        shared["whole_numbers"] = spec["whole_numbers"]
    shared["the swept names"] = sorted(manifest["swept"])
    shared |= {f"the parameter {name}": value for name, value in manifest["fixed"].items()}
    for name, settings in spec["measures"].items():
        shared |= {f"the measure {name}'s {key}": value for key, value in settings.items()}
    # Their order decides the class.
    shared["the order of the measures"] = list(spec["measures"]) if "class" in manifest["columns"] else None
    shared |= {f"the plug-in {name}": digest for name, digest in manifest["plugins"].items()}
    return shared | {f"the column {name}": kind for name, kind in manifest["columns"].items()}


def fingerprint(manifest: Manifest) -> str:
    """Written into every part, so that a part from other results is never taken for one of these."""
    return hashlib.sha256(json.dumps(essentials(manifest), sort_keys=True).encode()).hexdigest()


def parse_manifest(path: Path) -> Manifest | None:
    """None if the file is missing, damaged or another program's."""
    try:
        manifest = json.loads(patiently(path.read_bytes, A_MOMENT))
        version = int(manifest["format_version"]) if "numerics_version" in manifest else None
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, KeyError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if version is not None and version > FORMAT_VERSION:
        raise InputError(
            f"{path.parent} has result format {version}, from a newer metasweep; "
            f"this one ({__version__}) reads up to format {FORMAT_VERSION}. Upgrade metasweep."
        )
    with suppress(KeyError, TypeError, AttributeError, ValueError):
        if essentials(manifest) and manifest.keys() >= {"runs", "levels", "drawn", "inputs", "parts"}:
            return dict(manifest)
    return None
