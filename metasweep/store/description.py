"""A new manifest, from a spec and the machine that runs it; and the spec again, from a manifest."""

import platform
from contextlib import suppress
from copy import deepcopy
from functools import cache, reduce
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa

from metasweep.measures.base import end_runs_early
from metasweep.plugins.digests import plugin_parts
from metasweep.spec.columns import as_text, constant_value
from metasweep.spec.document import Document
from metasweep.spec.spec import Spec
from metasweep.store.earlier import has_rounded_points
from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest, now, path_from
from metasweep.store.meanings import describe_meanings
from metasweep.version import DEFINITIONS_VERSION, FORMAT_VERSION, NUMERICS_VERSION, __version__


@cache
def _packages() -> dict[str, str]:
    versions = {"metasweep": __version__, "python": platform.python_version()}
    for name in "numpy", "numba", "llvmlite", "scipy", "pyarrow", "joblib":
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _fixed_parameters(spec: Spec) -> dict[str, Any]:
    """As validated, so that 1 is 1.0, Laplace is laplace, and a default written out is no change."""
    fixed: dict[str, Any] = {}
    for cell in spec.cells:
        values = cell.parameters.model_dump(mode="json", exclude_defaults=True)
        values |= {name: {"uniform": list(draw.uniform)} for name, draw in cell.grid.drawn.items()}
        for *outer, last in (name.split(".") for name in spec.swept if "." in name):
            holder = reduce(lambda own, key: own.get(key) if isinstance(own, dict) else None, outer, values)  # type: ignore[arg-type,return-value]
            if isinstance(holder, dict):
                holder.pop(last, None)
        fixed |= {name: value for name, value in values.items() if name not in spec.swept}
    return fixed


def _levels(spec: Spec) -> dict[str, list[str]]:
    """The order of each text column's values in the spec, which tables and figures keep."""
    texts = [name for name in spec.swept if spec.design[name] == pa.string()]
    return {
        name: [text for text in dict.fromkeys(as_text(constant_value(c, name, spec.swept)) for c in spec.cells) if text]
        for name in texts
    }


def describe(spec: Spec, out: Path) -> Manifest:
    return {
        "format_version": FORMAT_VERSION,
        "numerics_version": NUMERICS_VERSION,
        "definitions_version": DEFINITIONS_VERSION,
        "spec": spec.resolved,
        "spec_folder": path_from(out, spec.folder),
        "runs": spec.runs,
        "columns": {field.name: str(field.type) for field in spec.schema},
        "swept": spec.swept,
        "drawn": sorted({name for cell in spec.cells for name in cell.grid.drawn}),
        "levels": _levels(spec),
        "fixed": _fixed_parameters(spec),
        **describe_meanings(spec),
        "ends_early": end_runs_early(spec.measures.values()),
        "inputs": spec.inputs(),
        "plugins": spec.plugins(),
        "plugin_parts": plugin_parts(spec.resolved),
        "packages": _packages(),
        "machine": {"system": platform.system(), "release": platform.release(), "architecture": platform.machine()},
        "started": now(),
        "finished": None,
        "parts": [],
    }


def stored_document(folder: Folder, manifest: Manifest) -> Document:
    """The spec that gives the folder's runs."""
    data = deepcopy(manifest["spec"]) | ({"whole_numbers": "rounded"} if has_rounded_points(manifest) else {})
    # Input files are looked for where they were, and then here, for a folder that has moved alone.
    places = [folder.path / manifest["spec_folder"], Path.cwd()]
    found = (place for place in places if all((place / name).exists() for name in manifest["inputs"]))
    return Document(data, str(folder.manifest_file), next(found, places[0]))
