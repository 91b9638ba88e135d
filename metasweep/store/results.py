"""A result folder opened for reading, one column at a time, so that ten million rows fit in memory."""

import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.errors import InputError, SweepError, unknown
from metasweep.store.corrections import Corrections, Outdated
from metasweep.store.folder import Folder, Part
from metasweep.store.manifest import Manifest, fingerprint, schema_of
from metasweep.store.switching import holder, places_of
from metasweep.tables.arrays import to_arrow, to_numpy
from metasweep.text import command_line, first_and_count

log = logging.getLogger(__name__)

STATUSES = ("ok", "extinct", "diverged", "failed")
_KEPT_BYTES = 4 * 2**20  # a smaller column is read only once


def _edition(manifest: Manifest) -> tuple[str, int]:
    return fingerprint(manifest), manifest.get("updates", 0)


class Results:
    """Has a pyarrow table's `schema`, `num_rows` and `column`. Text comes as a dictionary in the spec's order."""

    def __init__(self, path: str | os.PathLike[str], quiet: bool = False) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a result folder is given by its path, not by a {type(path).__name__}")
        self.folder = Folder(Path(path))
        manifest, self.parts, self.damaged = self._snapshot()
        self.manifest, self.schema = manifest, schema_of(manifest)
        self.lost = sorted(
            set(manifest["parts"]) - {own.name for own in [*self.damaged, *(p.path for p in self.parts)]}
        )
        self.num_rows = sum(part.rows for part in self.parts)
        self.factors: list[str] = manifest["spec"]["analysis"]["factors"]
        self.responses: list[str] = manifest["spec"]["analysis"]["responses"]
        self._kept: dict[str, pa.ChunkedArray] = {}
        if not quiet:
            for problem in self.problems():
                log.warning(problem)

    def _snapshot(self) -> tuple[Manifest, list[Part], list[Path]]:
        """Taken again if an update switched the folder meanwhile."""
        while True:
            if (manifest := self.folder.manifest()) is None:
                raise InputError(self._why_not())
            source = holder(self.folder, manifest)
            try:
                parts, damaged = source.parts(fingerprint(manifest))
            except (InputError, SweepError):
                if not self._switched(manifest, source):
                    raise
            else:
                if not self._switched(manifest, source):
                    return manifest, parts, damaged

    def _switched(self, manifest: Manifest, source: Folder) -> bool:
        now = self.folder.manifest()
        return now is None or _edition(now) != _edition(manifest) or holder(self.folder, now).path != source.path

    def _why_not(self) -> str:
        path = self.folder.path
        if not path.exists():
            return f"{path}: no such folder"
        if self.folder.part_files():
            return f"{self.folder.manifest_file} is missing or damaged; run the spec again to restore it"
        if inside := sorted(own.parent for own in path.glob(f"[!.]*/{self.folder.manifest_file.name}")):
            listed = first_and_count([str(folder) for folder in inside], 60)
            return f"{path} is not a result folder itself, but holds these: {listed}. Name the ones that you want."
        return f"{path} is not a result folder; `metasweep run SPEC` makes one, under results/"

    def problems(self) -> list[str]:
        problems = [f"{path} is damaged, and its rows are left out" for path in self.damaged]
        problems += [f"{self.folder.runs / name} is missing" for name in self.lost]
        if self.num_rows < self.manifest["runs"]:
            done = f"{self.num_rows:,} of {self.manifest['runs']:,} runs are done"
            remedy = (
                "An update set them aside." if "replaced" in self.manifest else "Running the spec again finishes it."
            )
            problems.append(f"{self.folder.path} is partial: {done}. {remedy}")
        elif self.num_rows > self.manifest["runs"]:
            raise InputError(f"{self.folder.runs} holds more rows than its spec has runs; was a part copied in?")
        if self.outdated.rows:
            problems.append(self._outdated_notice())
        elif "switching" not in self.manifest and (staged := self.staged_rows()) is not None:
            problems.append(
                f"{self.folder.path} reads as it did before an update that has not ended, and has {staged:,} rows "
                f"ready. `{self.command()} --update` finishes it."
            )
        return problems

    @cached_property
    def outdated(self) -> Outdated:
        return Corrections(self.manifest).count((partial(self._read, part), part.rows) for part in self.parts)

    def command(self) -> str:
        """The one that brings the folder up to date, and completes it."""
        plugin = " --plugin FILE" if self.manifest["plugins"] else ""
        return f"metasweep run {command_line([str(self.folder.path)])}{plugin}"

    def staged_rows(self) -> int | None:
        """How many rows an update has ready, if one has begun."""
        with suppress(InputError, SweepError):
            return Results(self.folder.staging.path, quiet=True).num_rows
        return None

    def _outdated_notice(self) -> str:
        notice = (
            f"{self.folder.path}: in {self.outdated.rows:,} of {self.num_rows:,} rows, these columns come from "
            f"definitions that have since been corrected: {self.outdated.columns()}."
        )
        if "replaced" in self.manifest:
            return f"{notice} This folder keeps them as they were before they were computed again."
        if (staged := self.staged_rows()) is not None:
            return f"{notice} An update has {staged:,} rows ready, and `{self.command()}` finishes it."
        return f"{notice} `{self.command()}` computes those rows again, and keeps the old ones."

    def _read(self, part: Part, columns: list[str]) -> pa.Table:
        with suppress(pa.ArrowException, OSError):
            return part.read(columns)
        for path in places_of(self.folder, part.path.name):
            with suppress(pa.ArrowException, OSError):
                return Part(path, part.rows).read(columns)
        if (now := self.folder.manifest()) and _edition(now) != _edition(self.manifest):
            raise SweepError(f"{self.folder.path} was brought up to date while it was being read; try again")
        raise InputError(f"{part.path} is damaged or gone; run the spec again to recompute its rows")

    def tables(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        for name in columns or []:
            if name not in self.schema.names:
                raise InputError(f"{self.folder.path}: {unknown('column', name, self.schema.names)}")
        return (self._read(part, columns or self.schema.names) for part in self.parts)

    def column(self, name: str) -> pa.ChunkedArray:
        if name not in self._kept:
            column = self._column(name)
            if column.nbytes > _KEPT_BYTES:
                return column
            self._kept[name] = column
        return self._kept[name]

    def _column(self, name: str) -> pa.ChunkedArray:
        chunks = (chunk for table in self.tables([name]) for chunk in table.column(0).chunks)
        if (kind := self.schema.field(name).type) != pa.string() or name == "run_id":
            return pa.chunked_array(list(chunks), kind)
        order = to_arrow(self.manifest["levels"].get(name, STATUSES if name == "status" else []), kind)
        coded = [order.dictionary_encode(), *(chunk.dictionary_encode() for chunk in chunks)]
        return pa.chunked_array(coded).unify_dictionaries().slice(len(order))

    def order(self) -> Any:
        """The rows in the order of the design, whichever worker finished first."""
        ranks = []
        for name in [*self.manifest["swept"], "replicate"]:
            if name not in self.manifest["drawn"]:
                column = self.column(name).combine_chunks()
                ranks.append(to_numpy(column.indices if pa.types.is_dictionary(column.type) else column))
        return np.lexsort(ranks[::-1])

    def table(self, columns: list[str] | None = None) -> pa.Table:
        tables = list(self.tables(columns)) or [self.schema.empty_table().select(columns or self.schema.names)]
        return pa.concat_tables(tables)

    def row(self, run_id: str) -> dict[str, Any]:
        wanted = to_arrow([run_id.strip().lower()], pa.string())[0]
        for part in self.parts:
            if (index := self._read(part, ["run_id"]).column(0).index(wanted).as_py()) >= 0:
                return dict(self._read(part, self.schema.names).slice(index, 1).to_pylist()[0])
        raise InputError(f"{self.folder.path} has no run '{run_id}'; `metasweep runs {self.folder.path}` lists them")
