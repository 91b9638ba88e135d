"""The spec that a command means, and the folder that it goes to. Each can depend on the other."""

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from metasweep.errors import InputError
from metasweep.spec.document import Document
from metasweep.spec.overrides import apply_overrides
from metasweep.spec.spec import Spec, SpecSource, build_spec, read_document, read_outline
from metasweep.store.description import describe, stored_document
from metasweep.store.earlier import former_defaults_in, has_rounded_points, lost_manifest
from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest
from metasweep.store.request import Request
from metasweep.sweep.folder_names import check_folder_name, check_new_folder

log = logging.getLogger(__name__)


def _own_spec(folder: Folder, manifest: Manifest, overrides: Mapping[str, Any] | None) -> Document:
    """What a folder was run with. A default that has changed since gives way to today's."""
    if "switching" not in manifest and (staged := folder.staging.manifest()):
        document = stored_document(folder.staging, staged)
        apply_overrides(document, overrides)
    else:
        document = stored_document(folder, manifest)
        former = {(name, key): document.data["measures"][name].pop(key) for name, key in former_defaults_in(manifest)}
        apply_overrides(document, overrides)
        for (name, key), value in former.items():
            settings = document.data.get("measures", {}).get(name)
            if isinstance(settings, dict) and key not in settings:
                log.warning(
                    f"{name}.{key} was {value}, which was then the default, so today's default is used; "
                    f"if you chose that value, add --set {name}.{key}={value}"
                )
    if "whole_numbers" not in (overrides or {}):
        document.data.pop("whole_numbers", None)  # it is the folder's, like that of a spec file that does not say
    return document


def _rounded(document: Document) -> Document:
    return replace(document, data=document.data | {"whole_numbers": "rounded"})


def _keeps_rounded_points(folder: Folder, document: Document) -> bool:
    if manifest := folder.manifest():
        return has_rounded_points(manifest)
    if folder.part_files():
        with suppress(InputError):  # the spec's own faults are told when it is built for good
            lost = lost_manifest(folder, describe(build_spec(_rounded(document)), folder.path))
            return lost is not None and has_rounded_points(lost)
    return False


def spec_and_folder(
    source: SpecSource,
    out: Path | None,
    overrides: Mapping[str, Any] | None,
    request: Request,
    default_folder: Callable[[str], Path],
) -> tuple[Spec, Path]:
    """`source` may also be a result folder, which stands for the spec in its manifest."""
    origin = Folder(Path(source)) if isinstance(source, str | os.PathLike) and os.path.isdir(source) else None
    if origin:
        if (manifest := origin.manifest()) is None:
            raise InputError(f"{origin.path} is a folder without a result manifest; give a spec, or a result folder")
        document, out = _own_spec(origin, manifest, overrides), out or origin.path
    else:
        document = read_document(source)
        apply_overrides(document, overrides)
        if out is None:
            check_folder_name(name := read_outline(document)[1])
            out = default_folder(name)
        origin = Folder(out)
    check_new_folder(out)
    if (
        request.overwrite
        or document.data.get("whole_numbers") is not None
        or not _keeps_rounded_points(origin, document)
    ):
        return build_spec(document), out
    spec = build_spec(_rounded(document))
    log.warning(
        f"{origin.path} keeps the points of its space-filling design, in which the first and last whole number of a "
        "range are half as likely as the others. --overwrite starts afresh with equally likely ones; "
        "`whole_numbers: rounded` in the spec keeps these without this warning."
    )
    return spec, out
