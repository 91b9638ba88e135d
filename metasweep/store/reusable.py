"""Which of a folder's rows are still true of a spec, and their results under that spec's names."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.measures.base import end_runs_early
from metasweep.measures.rows import CONCLUSIVE, classes, message_of, remarks_in
from metasweep.plugins.digests import uses_the_same
from metasweep.spec.cells import Cell
from metasweep.spec.spec import Spec
from metasweep.store.corrections import Corrections, Mask, measure_types
from metasweep.store.differences import differences_among
from metasweep.store.earlier import restated
from metasweep.store.folder import Part
from metasweep.store.manifest import Manifest, definitions_version, foundations
from metasweep.tables.arrays import to_arrow, to_numpy


def _signatures(manifest: Manifest) -> dict[str, str]:
    """What each measure is, whatever its name."""
    measures, plugins = manifest["spec"]["measures"], manifest["plugins"]
    return {name: json.dumps([own, plugins.get(own["type"])], sort_keys=True) for name, own in measures.items()}


def _with_same_plugins(old: Manifest, new: Manifest) -> Manifest:
    before, after = old.get("plugin_parts", {}), new["plugin_parts"]
    same = {name: own for name, own in new["plugins"].items() if uses_the_same(before.get(name), after.get(name))}
    return old | {"plugins": old["plugins"] | same}


def _holds(column: pa.ChunkedArray, text: str) -> Mask:
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return np.array([own == text for own in coded.dictionary.to_pylist()], dtype=bool)[to_numpy(coded.indices)]


def failed_rows(part: Part) -> Mask:
    return _holds(part.read(["status"]).column(0), "failed")


class Source:
    """Stored rows, beside the spec that wants them."""

    def __init__(self, path: Path, stored: Manifest, parts: list[Part], spec: Spec, new: Manifest, retry: bool) -> None:
        self.path, self.parts, self.rows = path, parts, sum(part.rows for part in parts)
        self.is_whole = self.rows == stored["runs"]
        self._stored, self._spec, self._new, self._retry = stored, spec, new, retry
        self._restated = _with_same_plugins(restated(stored, new), new)
        self.horizon: str = new["horizon"] or ""  # the parameter that gives a run its length
        had, wanted = _signatures(self._restated), _signatures(new)
        by_signature = {signature: name for name, signature in had.items()}
        # The stored name of each measure that both have.
        self._names = {
            name: name if had.get(name) == own else by_signature[own]
            for name, own in wanted.items()
            if own in by_signature
        }
        self.lacking = [name for name in wanted if name not in self._names]
        self.dropped = [name for name, own in had.items() if own not in wanted.values()]
        self.same_measures = list(had.items()) == list(wanted.items())
        self.corrections = Corrections(stored, dropped=self.dropped)

    @cached_property
    def obstacle(self) -> str | None:
        """Why no row at all can be used."""
        if definitions_version(self._stored) > definitions_version(self._new):
            return "they come from a newer metasweep"
        if cause := next(differences_among(self._restated, self._new, foundations), None):
            return cause
        if self.same_measures:
            return None
        if not self._spec.model.separable:
            return "this model's measures cannot be computed apart"
        if end_runs_early(self._spec.measures.values()):
            kinds = measure_types(self._stored)
            changed = [*(kinds[name] for name in self.dropped), *(self._spec.measures[name] for name in self.lacking)]
            if not all(own and own.signal == "linearization" for own in changed):
                return "the measures that end a run have changed, and with them where it ends"
        return None

    @cached_property
    def _went_to_the_end(self) -> bool:
        if "ends_early" in self._stored:
            return not self._stored["ends_early"]
        kinds = measure_types(self._stored).values()
        return all(kinds) and not end_runs_early(kinds)

    def fits(self, cell: Cell) -> bool:
        """A run's id need not change with its input files."""
        return all(self._stored["inputs"].get(name, own) == own for name, own in cell.parameters.inputs().items())

    def usable(self, part: Part) -> Mask:
        """The rows that are true of a run with the same id."""
        if self.obstacle:
            return np.zeros(part.rows, dtype=bool)
        usable = ~self.corrections.affected(part.read, part.rows)
        if self._retry or not self.same_measures:
            # With other measures it might not have failed, and its row does not tell how it would have ended.
            usable &= ~failed_rows(part)
        if not (self.same_measures or self._went_to_the_end or end_runs_early(self._spec.measures.values())):
            horizon = self.horizon
            rows = part.read(["status", "last_generation", *filter(None, [horizon])])
            whole = to_numpy(rows["last_generation"]) == (to_numpy(rows[horizon]) if horizon else np.inf)
            usable &= whole | _holds(rows["status"], "diverged")
        return usable

    def conclusive(self, part: Part) -> tuple[Mask, list[Any]]:
        """The rows that more generations would not change, and the numbers of generations that they were given."""
        horizon = self.horizon
        if self.obstacle or not (horizon and self._spec.model.continues):
            return np.zeros(part.rows, dtype=bool), []
        marked = self._stored.get("ends_early") and self._is_the_models(CONCLUSIVE)
        rows = part.read(["status", horizon, *([CONCLUSIVE] if marked else [])])
        found = _holds(rows["status"], "diverged") | (to_numpy(rows[CONCLUSIVE]) == 1 if marked else False)
        return found, np.unique(to_numpy(rows[horizon])[found]).tolist()

    def _is_the_models(self, name: str) -> bool:
        """Not a parameter or a measure that had the name before a later release gave it to a column."""
        stored = self._stored
        taken = {*stored["spec"]["measures"], *stored["spec"]["parameters"], *stored["swept"]}
        return name in stored["columns"] and name not in taken

    def _columns(self) -> Iterator[tuple[pa.Field, str | None]]:
        """Each result that the rows can give, and its stored name. A later release's column has none, and is null."""
        measures = self._spec.measures.items()
        measured = {name + suffix: (name, suffix) for name, own in measures for suffix in own.columns()}
        for field in self._spec.results:
            if field.name not in measured:
                yield field, field.name if self._is_the_models(field.name) else None
            elif (own := measured[field.name])[0] in self._names:
                name = self._names[own[0]] + own[1]
                yield field, name if name in self._stored["columns"] else None

    def results(self, part: Part) -> pa.Table:
        """Without the columns of the measures that are `lacking`."""
        names = list(self._columns())
        rows = part.read(list(dict.fromkeys(name for _, name in names if name)))
        columns = {
            field.name: rows[name].combine_chunks().cast(field.type) if name else pa.nulls(part.rows, field.type)
            for field, name in names
        }
        if not self.same_measures:
            columns["message"] = self._messages(columns["message"])
            if "class" in columns and not self.lacking:
                columns["class"] = classes(columns, self._spec.measures)
        return pa.Table.from_arrays(list(columns.values()), names=list(columns))

    def _messages(self, stored: pa.Array) -> pa.Array:
        def renamed(message: str) -> str | None:
            remarks = remarks_in(message, self._stored["spec"]["measures"])
            kept = {name: remarks[old] for name, old in (self._names | {"": ""}).items() if old in remarks}
            return message_of(kept, self._spec.measures)

        coded = stored.dictionary_encode()
        return to_arrow([renamed(own) for own in coded.dictionary.to_pylist()], pa.string()).take(coded.indices)
