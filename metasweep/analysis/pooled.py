"""The rows of several result folders as one table, with a `source` column that tells them apart."""

import logging
from dataclasses import replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data, is_number
from metasweep.analysis.declared import Declared
from metasweep.errors import InputError
from metasweep.kernels.streams import Keys
from metasweep.measures.meaning import Meaning
from metasweep.models.base import Randomness
from metasweep.tables.arrays import to_arrow

log = logging.getLogger(__name__)

SOURCE = "source"
# For a folder's own column of that name.
_RENAMED = "source_column"


def _labels(paths: list[Path]) -> list[str]:
    """The folders' names, with as many of their parents as it takes to tell them apart."""
    whole = [path.resolve() for path in paths]
    for path in whole:
        if whole.count(path) > 1:
            raise InputError(f"{paths[whole.index(path)]} is given twice")
    for depth in range(1, max(len(path.parts) for path in whole)):
        if len(set(labels := ["/".join(path.parts[-depth:]) for path in whole])) == len(whole):
            return labels
    return [path.as_posix() for path in whole]


def _union(lists: Any) -> list[str]:
    return list(dict.fromkeys(_RENAMED if name == SOURCE else name for names in lists for name in names))


def _wider(a: Meaning, b: Meaning) -> Meaning:
    """What holds of a column in both folders."""
    return Meaning(
        low=None if a.low is None or b.low is None else min(a.low, b.low),
        high=None if a.high is None or b.high is None else max(a.high, b.high),
        waiting=a.waiting and b.waiting,
        floor=b.floor if a.floor is None else a.floor,
        time=a.time and b.time,
        before_end=min(a.before_end, b.before_end),
        exact=a.exact and b.exact,
        escapes=a.escapes or b.escapes,
    )


class PooledData(Data):
    """Each of `parts` is one folder's. A column that a folder lacks is null in its rows."""

    def __init__(self, parts: list[Data]) -> None:
        paths = [path for part in parts for path in part.folders.values()]
        self._parts = dict(zip(_labels(paths), parts, strict=True))
        self._names = [SOURCE, *_union(part.names for part in parts)]
        responses = _union(part.responses for part in parts)
        shared = [name for name in responses if all(name in part.names for part in parts)]
        factors = [SOURCE, *_union(part.factors for part in parts)]
        super().__init__(None, ", ".join(part.place for part in parts), factors, shared or responses)
        self.folders = dict(zip(self._parts, paths, strict=True))
        if _RENAMED in self._names:
            log.info(f"the folders' own column '{SOURCE}' is named '{_RENAMED}' here")
        self._warn_of_namesakes()

    def _manifests(self) -> list[dict[str, Any]]:
        return [part.source.manifest for part in self._parts.values() if hasattr(part.source, "manifest")]

    def _warn_of_namesakes(self) -> None:
        measures = [manifest["spec"]["measures"] for manifest in self._manifests()]
        for name in _union(measures):
            settings = [own[name] for own in measures if name in own]
            keys = [key for key in _union(settings) if any(own.get(key) != settings[0].get(key) for own in settings)]
            if keys:
                shown = "type" if "type" in keys else " and ".join(keys)
                log.warning(f"the measure {name} differs between the folders in its {shown}; keep {SOURCE} as a group")

    @property
    def names(self) -> list[str]:
        return self._names

    def _all_rows(self) -> int:
        return sum(map(len, self._parts.values()))

    def kind(self, name: str) -> pa.DataType:
        if name == SOURCE:
            return pa.string()
        name = SOURCE if name == _RENAMED else name
        kinds = {part.kind(name) for part in self._parts.values() if name in part.names}
        if len(kinds) == 1:
            return kinds.pop()
        if any(map(pa.types.is_nested, kinds)):
            raise InputError(f"{self.place}: '{name}' holds lists in one folder and not in another")
        return pa.float64() if all(map(is_number, kinds)) else pa.string()

    def _whole(self, name: str, as_numbers: bool) -> pa.ChunkedArray:
        kind, own_name = self.kind(name), SOURCE if name == _RENAMED else name
        # Text is coded, which keeps the order of each spec's levels.
        coded, chunks = kind == pa.string() and name != "run_id", []
        for label, part in self._parts.items():
            if name == SOURCE:
                codes = to_arrow(np.zeros(len(part)), pa.int32())
                column = pa.chunked_array([pa.DictionaryArray.from_arrays(codes, to_arrow([label], kind))])
            elif own_name in part.names:
                column = part.column(own_name)
            else:
                column = pa.chunked_array([pa.nulls(len(part), kind)])
            if not pa.types.is_dictionary(column.type):
                column = column.cast(kind).dictionary_encode() if coded else column.cast(kind)
            chunks += column.chunks
        whole = pa.chunked_array(chunks, pa.dictionary(pa.int32(), kind) if coded else kind)
        return whole.unify_dictionaries() if coded else whole

    def _run_keys(self) -> Keys:
        keys = np.concatenate([part._run_keys() for part in self._parts.values()])
        return keys if self.chosen is None else keys[self.chosen]

    def _differing_horizons(self, length: str | None) -> list[str]:
        """The length of a run and the constants that only measures use, where the rows have several values of them."""
        named = _union([*(own.get("horizons", []) for own in self._manifests()), filter(None, [length])])
        return [name for name in named if name in self.names and len(self._whole(name, True).unique()) > 1]

    def _same_trajectories(self, horizons: list[str]) -> bool:
        """Whether the folders are one sweep but for these."""
        courses = [
            (own["spec"]["model"], own["spec"]["seed"], own["plugins"], own["fixed"] | dict.fromkeys(horizons))
            for own in self._manifests()
        ]
        return len(courses) == len(self._parts) and all(course == courses[0] for course in courses)

    @cached_property
    def declared(self) -> Declared:
        each = {label: part.declared for label, part in self._parts.items()}
        meanings = {
            name: reduce(_wider, (own.meanings[name] for own in each.values() if name in own.meanings))
            for name in dict.fromkeys(name for own in each.values() for name in own.meanings)
        }
        cases = [
            ({_RENAMED if name == SOURCE else name: value for name, value in where.items()} | {SOURCE: label}, chance)
            for label, own in each.items()
            for where, chance in own.cases or [({}, Randomness())]
        ]
        horizons = {own.horizon for own in each.values()}
        declared = Declared(
            meanings=meanings,
            cases=cases,
            horizon=horizons.pop() if len(horizons) == 1 else None,
            swept=[SOURCE, *_union(own.swept or [] for own in each.values())],
            horizons=_union(own.horizons for own in each.values()),
            course=[SOURCE, *_union(own.course for own in each.values())],
        )
        if differing := self._differing_horizons(declared.horizon):
            declared = replace(declared, swept=_union([declared.swept or [], differing]))
            if self._same_trajectories(differing):
                declared = replace(declared, horizons=differing, course=declared.course[1:])
        return declared
