"""A stored row's run, found again in the folder's own spec."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from metasweep.errors import InputError
from metasweep.formulas.parsing import parse
from metasweep.kernels.lanes import Array
from metasweep.measures.base import Place, check_place
from metasweep.models.base import Batch, one_blas_thread
from metasweep.plugins.digests import plugin_digests, running
from metasweep.settings import SettingError
from metasweep.spec.runs import stream_runs
from metasweep.spec.spec import Spec, build_spec
from metasweep.store.description import stored_document
from metasweep.store.results import Results
from metasweep.tables.arrays import to_arrow
from metasweep.version import NUMERICS_VERSION


def stored_spec(results: Results) -> Spec:
    """Refuses unless it would give the very numbers that the folder holds."""
    manifest, path = results.manifest, results.folder.path
    if manifest["numerics_version"] != NUMERICS_VERSION:
        raise InputError(
            f"{path} was computed with numerics version {manifest['numerics_version']}, and this metasweep has "
            f"{NUMERICS_VERSION}, so a replay would show a different series. "
            f"Replay it with metasweep {manifest['packages']['metasweep']}; reading and analysing it works here."
        )
    spec = build_spec(stored_document(results.folder, manifest))
    plugins = plugin_digests(spec.resolved, manifest["format_version"])
    for kind, now in ("inputs", spec.inputs()), ("plugins", plugins):
        for name, digest in manifest[kind].items():
            if now.get(name) != digest:
                raise InputError(f"{name} has changed since {path} was computed, so a replay would differ")
    return spec


def _pieces(text: str) -> Iterator[str]:
    """Between the commas that are outside brackets and quotes."""
    depth, quote, start = 0, "", 0
    for index, letter in enumerate(text):
        if quote or letter in "'\"":
            quote = "" if letter == quote else quote or letter
        elif letter == "," and not depth:
            yield text[start:index].strip()
            start = index + 1
        else:
            depth += (letter in "([") - (letter in ")]")
    yield text[start:].strip()


def read_places(given: str | float | Iterable[str | float], flag: str = "--at") -> tuple[Place, ...]:
    """Patches, positions and formulas, each once however it is spaced. A text may list several."""
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    places: dict[Any, Place] = {}
    for piece in (piece for own in entries for piece in (_pieces(own) if isinstance(own, str) else [own])):
        try:
            places[float(piece)] = float(piece)
        except (TypeError, ValueError):
            try:
                places.setdefault(parse(str(piece)).tree, str(piece))
            except ValueError as error:
                raise InputError(f"{flag} takes patches, positions or formulas, not '{piece}': {error}") from None
    return tuple(places.values())


class Replay:
    def __init__(self, results: Results, run_id: str, spec: Spec | None = None) -> None:
        self.row: dict[str, Any] = results.row(str(run_id))
        self.spec = spec or stored_spec(results)
        if self.row["status"] == "failed":
            raise InputError(f"run {run_id} failed, so it has no series: {self.row['message']}")
        self.batch = self._find()

    def _find(self) -> Batch:
        wanted = to_arrow([self.row["run_id"]], pa.string())[0]
        for runs in stream_runs(self.spec):
            if (index := runs.rows.column("run_id").index(wanted).as_py()) >= 0:
                return runs.batch[index : index + 1]
        raise InputError(f"run {wanted} does not follow from the spec in the manifest")

    def finer(self, times: int) -> "Replay":
        """Of a run in continuous time: the same path, with this many outputs for each."""
        own, parameters = copy(self), self.batch.parameters
        own.batch = replace(
            self.batch, parameters=parameters.model_copy(update={"interval": parameters.interval / times})
        )
        return own

    def series(self, patches: bool = False, places: tuple[Place, ...] = ()) -> pa.Table:
        subject = self.spec.model.subject_with_scope(self.batch.parameters)
        for place in places:
            try:
                check_place(place, subject)
            except SettingError as error:
                what = f"the formula '{place}':" if isinstance(place, str) else "a place"
                raise InputError(f"{what} {error}") from None
        places = tuple(place for place in places if place != "total")
        if places and "series" not in subject.signals:
            raise InputError("this model has no places to choose; use --patches")
        with one_blas_thread(), running(self.spec.resolved):
            return self.spec.model.series(self.batch, self.row, patches, places)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Those that the user named, each of which has a column in the series."""
        with one_blas_thread(), running(self.spec.resolved):
            return self.spec.model.series_variables(self.batch)

    def states(self, generations: list[int]) -> Array:
        """(generations, variables, patches), for generations that ascend from 1."""
        with one_blas_thread(), running(self.spec.resolved):
            return self.spec.model.series_states(self.batch, generations)
