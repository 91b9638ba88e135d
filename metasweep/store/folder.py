"""The files of a result folder, and the locks that let several commands share it."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import BaseFileLock
from numpy.typing import NDArray

from metasweep import locks
from metasweep.errors import InputError, SweepError
from metasweep.store.manifest import Manifest, parse_manifest
from metasweep.tables import saving

FINGERPRINT = b"metasweep"
_PART = re.compile(r"part-[0-9a-f]{12}\.parquet")
_CLAIM = re.compile(r"shard-\d+-of-\d+(\.[a-z]+)?")


@dataclass(frozen=True)
class Shard:
    index: int = 1
    count: int = 1

    @classmethod
    def parse(cls, text: str | None) -> "Shard":
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", "1/1" if text is None else str(text))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise InputError(f"--shard {text}: write I/N, with I from 1 to N, such as 2/8")
        return cls(int(found[1]), int(found[2]))

    def holds(self, keys: NDArray[np.uint64]) -> NDArray[np.bool_]:
        """By key, so that shards are even and a run stays in its shard when the sweep is extended."""
        return np.asarray(keys % np.uint64(self.count) == self.index - 1)


@dataclass(frozen=True)
class Part:
    """A part only ever grows, so its first `rows` rows are a snapshot that a running sweep cannot disturb."""

    path: Path
    rows: int

    def read(self, columns: list[str] | None = None) -> pa.Table:
        opening = partial(pq.ParquetFile, self.path, page_checksum_verification=True)
        # Windows refuses to open a file in the instant when it is being replaced.
        with saving.patiently(opening, saving.A_MOMENT) as file:
            if file.metadata.num_rows < self.rows:
                raise SweepError(f"{self.path} was overwritten while it was being read; try again")
            return file.read(columns, use_threads=False).slice(0, self.rows).replace_schema_metadata()


def raise_unless_damage(path: Path, error: Exception) -> None:
    """Arrow reports bad content without an error number. With one, the part may be sound, and must not be removed."""
    if isinstance(error, MemoryError):
        raise error
    if number := getattr(error, "errno", None):
        raise SweepError(f"{path}: cannot be read: {os.strerror(number)}. Nothing was changed.") from None


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs, self.summary = path / "runs", path / "summary.parquet"
        self.manifest_file, self._locks = path / "manifest.json", path / ".locks"

    @property
    def staging(self) -> "Folder":
        """Where an update makes the results that will replace these."""
        return Folder(self.path / "update-in-progress")

    def manifest(self) -> Manifest | None:
        return parse_manifest(self.manifest_file)

    def write_manifest(self, manifest: Manifest) -> None:
        saving.replace(self.manifest_file, (json.dumps(manifest, indent=1) + "\n").encode())

    def write_parquet(self, path: Path, table: pa.Table, seconds: float | None = None, **options: object) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, write_page_checksum=True, **options)
        # The unfinished file stays out of runs/, where other programs would read it.
        saving.replace(path, memoryview(sink.getvalue()), scratch=self.path, seconds=seconds)

    def part_files(self) -> list[Path]:
        return sorted(path for path in self.runs.glob("*") if _PART.fullmatch(path.name))

    def is_at(self, path: Path) -> bool:
        """On a Mac or on Windows, names that differ only in case lead to one folder."""
        return (
            path.samefile(self.path) if path.exists() and self.path.exists() else path.resolve() == self.path.resolve()
        )

    def strangers(self) -> list[Path]:
        """Files in runs/ that metasweep did not write, and that Arrow would try to read."""
        return sorted(path for path in self.runs.glob("[!._]*") if not _PART.fullmatch(path.name))

    def parts(self, fingerprint: str) -> tuple[list[Part], list[Path]]:
        """The sound parts, and those whose footer cannot be read."""
        sound, damaged = [], []
        for path in self.part_files():
            try:
                footer = saving.patiently(partial(pq.read_metadata, path), saving.A_MOMENT)
            except (pa.ArrowException, OSError) as error:
                raise_unless_damage(path, error)
                damaged.append(path)
                continue
            if (footer.metadata or {}).get(FINGERPRINT) != fingerprint.encode():
                raise InputError(f"{path} holds rows of other results; move it away, or start afresh with --overwrite")
            sound.append(Part(path, footer.num_rows))
        return sound, damaged

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Held around each change to the manifest."""
        self._locks.mkdir(parents=True, exist_ok=True)
        locks.acquire(lock := locks.lock_at(self._locks / "folder"))
        try:
            yield
        finally:
            lock.release()

    def claim(self, shard: Shard) -> BaseFileLock:
        """Held for as long as a command works on a shard."""
        locks.acquire(lock := locks.lock_at(self._locks / f"shard-{shard.index}-of-{shard.count}"))
        return lock

    def _claims(self) -> list[Path]:
        return [path for path in self._locks.glob("shard-*-of-*") if _CLAIM.fullmatch(path.name)]

    def working(self, seconds: float = 0) -> dict[Shard, Path]:
        """The shards that commands are working on, and go on with for `seconds`, with their locks."""
        held = locks.held(self._claims(), seconds)
        return {Shard(*map(int, re.findall(r"\d+", path.name))): path for path in held}

    def seems_busy(self) -> bool:
        """For a reader, which must neither wait nor disturb."""
        return any(map(locks.seems_held, self._claims()))

    def idle(self) -> bool:
        """It waits a moment, since a command that asks who is working holds each claim for an instant."""
        return not self.working(0.5)

    def tidy(self) -> None:
        """Remove what a killed command left half written. Only while nobody else is working."""
        for path in self.path.glob(saving.TEMPORARY):
            with suppress(OSError):
                path.unlink()

    def clear(self) -> None:
        """Remove the results, and nothing else. The manifest stays to the last, until the new one replaces it."""
        for path in [*self.part_files(), self.summary]:
            saving.delete(path)

    def remove(self) -> None:
        """Remove all that metasweep wrote, and the folder itself if that was everything."""
        if self.manifest() or self.part_files():
            self.clear()
            saving.delete(self.manifest_file)
        self.tidy()
        saving.delete(self._locks / "folder")
        for path in self._locks, self.runs, self.path:
            with suppress(OSError):
                path.rmdir()
