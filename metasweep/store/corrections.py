"""Which stored rows and columns come from a definition that has since been corrected."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.errors import InputError
from metasweep.measures import MEASURES
from metasweep.measures.base import end_runs_early
from metasweep.measures.correction import Correction, Stored
from metasweep.models import MODELS
from metasweep.plugins.digests import plugin_digests
from metasweep.registry import Registry
from metasweep.store.manifest import Manifest, definitions_version
from metasweep.tables.arrays import to_numpy
from metasweep.version import DEFINITIONS_VERSION

Mask = NDArray[np.bool_]
# Gives these columns of some stored rows.
Read = Callable[[list[str]], pa.Table]


@dataclass(frozen=True)
class Applied:
    """A correction, in the terms of one folder."""

    correction: Correction
    columns: tuple[str, ...]
    moves_the_end: bool = False  # of a run, and with that its other columns


def _registered(registry: Registry, name: str, manifest: Manifest) -> Any:
    """None for a plug-in that is not loaded, or has changed."""
    loaded = plugin_digests(manifest["spec"], manifest["format_version"]) if name in registry.code else {}
    same = name in registry.names() and (name not in registry.code or loaded.get(name) == manifest["plugins"].get(name))
    return registry.get(name) if same else None


def measure_types(manifest: Manifest) -> dict[str, Any]:
    """The class of each of the folder's measures, or None."""
    return {name: _registered(MEASURES, own["type"], manifest) for name, own in manifest["spec"]["measures"].items()}


def _of_measures(manifest: Manifest, dropped: Collection[str]) -> Iterator[Applied]:
    kinds = measure_types(manifest)
    ends_early = all(kinds.values()) and end_runs_early(kinds.values())
    for name, kind in kinds.items():
        for correction in kind.corrections if kind and name not in dropped else ():
            columns = [name + suffix for suffix in correction.columns]
            if kind.classifies and name in columns:
                columns.append("class")
            stored = tuple(column for column in columns if column in manifest["columns"])
            yield Applied(correction, stored, ends_early and kind.stops)


def _of_model(manifest: Manifest) -> Iterator[Applied]:
    from metasweep.plugins.inherited import inherited_corrections

    name = manifest["spec"]["model"]
    make = _registered(MODELS, name, manifest)
    for correction in make().corrections if make else inherited_corrections(manifest["columns"]):
        yield Applied(correction, tuple(own for own in correction.columns if own in manifest["columns"]))


def _values(column: pa.ChunkedArray) -> NDArray[Any]:
    if column.type == pa.string():
        coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        return np.array(coded.dictionary.to_pylist(), dtype=object)[to_numpy(coded.indices)]
    if pa.types.is_list(column.type):
        return np.fromiter(column.to_pylist(), object, len(column))
    return to_numpy(column).astype(np.float64, copy=False)


@dataclass
class Outdated:
    """How many stored rows may come out differently today: in all, and by correction."""

    rows: int = 0
    causes: list[tuple[Applied, int]] = field(default_factory=list)

    def columns(self) -> str:
        """In words, with their own counts where those differ."""
        groups: dict[int, list[str]] = {}
        for cause, count in self.causes:
            groups.setdefault(count, []).extend(cause.columns)
        listed = "; ".join(
            ", ".join(dict.fromkeys(names)) + (f" (in {count:,} of them)" if count < self.rows else "")
            for count, names in groups.items()
        )
        moved = any(cause.moves_the_end for cause, _ in self.causes)
        return listed + ("; and whatever depends on where a run ended" if moved else "")


class Corrections:
    """Those that came after a folder's rows. For a current folder there are none, and no model is imported."""

    def __init__(self, manifest: Manifest, dropped: Collection[str] = ()) -> None:
        """`dropped` are the measures that no longer matter."""
        self._columns, version = list(manifest["columns"]), definitions_version(manifest)
        every = [*_of_measures(manifest, dropped), *_of_model(manifest)] if version < DEFINITIONS_VERSION else []
        later = (own for own in every if own.correction.version > version and own.columns)
        self._applied = [own for own in later if own.correction.concerns(manifest["spec"])]

    def affected(self, read: Read, rows: int) -> Mask:
        return _any(self._masks(read), rows)

    def count(self, parts: Iterable[tuple[Read, int]]) -> Outdated:
        total, counts = 0, np.zeros(len(self._applied), dtype=np.int64)
        for read, rows in parts if self._applied else ():
            try:
                masks = self._masks(read)
            except InputError:  # a damaged page, which stops only the commands that need it
                masks = [np.ones(rows, dtype=bool)] * len(self._applied)
            total += int(_any(masks, rows).sum())
            counts += [np.count_nonzero(mask) for mask in masks]
        return Outdated(total, [(own, int(count)) for own, count in zip(self._applied, counts, strict=True) if count])

    def _masks(self, read: Read) -> list[Mask]:
        @cache
        def stored(name: str) -> NDArray[Any]:
            if name not in self._columns:
                raise KeyError(name)
            return _values(read([name]).column(0))

        return [self._mask(own, stored, read) for own in self._applied]

    def _mask(self, applied: Applied, stored: Stored, read: Read) -> Mask:
        if affects := applied.correction.affects:
            try:
                return np.asarray(affects(stored), dtype=bool)
            except KeyError:
                pass  # without that column, no row can be ruled out
        failed = stored("status") == "failed"
        mask = ~failed & (stored("status") != "diverged")
        if failed.any():
            # A run that one measure failed still holds the others' results.
            results = self._columns[min(map(self._columns.index, applied.columns)) : self._columns.index("status")]
            for column in read(results).columns:
                mask |= failed & to_numpy(column.is_valid())
        return np.asarray(mask)


def _any(masks: list[Mask], rows: int) -> Mask:
    return np.asarray(np.any([np.zeros(rows, dtype=bool), *masks], axis=0))
