"""Rows written as they arrive, by a thread of their own.

The open part is rewritten whole every few seconds until it is large, and replaced in one step. So a kill at any
moment loses little and duplicates nothing, and a long sweep still ends with few files.
"""

import queue
import secrets
import threading
import time

import pyarrow as pa
from filelock import BaseFileLock

from metasweep.errors import SweepError
from metasweep.locks import was_taken_over
from metasweep.store.folder import FINGERPRINT, Folder
from metasweep.store.manifest import Manifest, fingerprint
from metasweep.tables.saving import A_MOMENT, cannot_write

_SECONDS = 2.0
_PART_ROWS, _PART_BYTES = 2**17, 24 * 2**20


def write_part(folder: Folder, manifest: Manifest, name: str, rows: pa.Table, seconds: float | None = None) -> None:
    # A dictionary pays for the design's few values, not for ids and measurements.
    design = {*manifest["fixed"], *manifest["swept"]}
    coded = [own for own, kind in manifest["columns"].items() if kind != "double" or own in design][1:]
    marked = rows.replace_schema_metadata({FINGERPRINT: fingerprint(manifest)})
    folder.write_parquet(folder.runs / name, marked, seconds, use_dictionary=coded)


class Writer:
    def __init__(self, folder: Folder, manifest: Manifest, claim: BaseFileLock | None = None) -> None:
        self._folder, self._manifest, self._claim = folder, manifest, claim
        self._columns = list(manifest["columns"])
        self._arrivals: queue.Queue[pa.Table | None] = queue.Queue(4)
        self._error: BaseException | None = None
        self._start_part()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, rows: pa.Table) -> None:
        self._arrivals.put(rows.select(self._columns))
        self._raise()

    def close(self) -> None:
        self._arrivals.put(None)
        self._thread.join()
        self._raise()

    def _raise(self) -> None:
        if isinstance(self._error, OSError):
            advice = ". What was written is safe; make room and run the same command to go on."
            raise cannot_write(self._folder.path, self._error, advice) from None
        if self._error:
            raise self._error

    def _start_part(self) -> None:
        self._name, self._listed = f"part-{secrets.token_hex(6)}.parquet", False
        self._tables: list[pa.Table] = []
        self._rows = self._bytes = self._saved = 0

    def _work(self) -> None:
        due, ended = time.monotonic() + _SECONDS / 2, False
        while not ended:
            try:
                rows = self._arrivals.get(timeout=max(due - time.monotonic(), 0.05))
                ended = rows is None
            except queue.Empty:
                rows = None
            if self._error:
                continue  # keep the queue moving until the error is seen
            if rows is not None:
                self._tables.append(rows)
                self._rows, self._bytes = self._rows + len(rows), self._bytes + rows.nbytes
            full = self._rows >= _PART_ROWS or self._bytes >= _PART_BYTES
            if self._rows > self._saved and (ended or full or time.monotonic() >= due):
                try:
                    self._save()
                except BaseException as error:
                    self._error = error
                due = time.monotonic() + _SECONDS
                if full:
                    self._start_part()

    def _save(self) -> None:
        if self._claim and was_taken_over(self._claim):
            raise SweepError(
                f"this job was silent for so long that another took its lock on {self._folder.path}. "
                "What was written is safe; run the same command to go on."
            )
        table = pa.concat_tables(self._tables).combine_chunks()
        try:
            self._write(table, A_MOMENT if self._saved else None)
        except PermissionError:
            if not self._saved:
                raise
            # Some program holds the part open, so it stays as it is, and the newer rows begin another.
            table = table.slice(self._saved)
            self._start_part()
            self._rows, self._bytes = len(table), table.nbytes
            self._write(table, None)
        self._tables, self._saved = [table], self._rows
        if not self._listed:
            # Listed, so that the part is missed if it disappears.
            with self._folder.locked():
                if manifest := self._folder.manifest():
                    self._folder.write_manifest(manifest | {"parts": [*manifest["parts"], self._name]})
            self._listed = True

    def _write(self, table: pa.Table, seconds: float | None) -> None:
        write_part(self._folder, self._manifest, self._name, table, seconds)
