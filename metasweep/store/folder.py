"""The files of a result folder, and the locks that let several commands share it."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from metasweep.errors import InputError, SweepError
from metasweep.store.manifest import Manifest, parse_manifest
from metasweep.tables import saving

FINGERPRINT = b"metasweep"
_PART = re.compile(r"part-[0-9a-f]{12}\.parquet")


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


@dataclass(frozen=True)
class Part:
    """A part only ever grows, so its first `rows` rows are a snapshot that a running sweep cannot disturb."""

    path: Path
    rows: int

    def read(self, columns: list[str] | None = None) -> pa.Table:
        with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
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

    def write_parquet(self, path: Path, table: pa.Table, **options: object) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, write_page_checksum=True, **options)
        # The unfinished file stays out of runs/, where other programs would read it.
        saving.replace(path, memoryview(sink.getvalue()), scratch=self.path)

    def part_files(self) -> list[Path]:
        return sorted(path for path in self.runs.glob("*") if _PART.fullmatch(path.name))

    def strangers(self) -> list[Path]:
        """Files in runs/ that metasweep did not write, and that Arrow would try to read."""
        return sorted(path for path in self.runs.glob("[!._]*") if not _PART.fullmatch(path.name))

    def parts(self, fingerprint: str) -> tuple[list[Part], list[Path]]:
        """The sound parts, and those whose footer cannot be read."""
        sound, damaged = [], []
        for path in self.part_files():
            try:
                footer = pq.read_metadata(path)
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
        """Held briefly, around each change to the manifest."""
        self._locks.mkdir(parents=True, exist_ok=True)
        with FileLock(self._locks / "folder"):
            yield

    def claim(self, shard: Shard) -> FileLock:
        """Held for as long as a command works on a shard. The system releases it if the command is killed."""
        lock = FileLock(self._locks / f"shard-{shard.index}-of-{shard.count}", timeout=2, thread_local=False)
        lock.acquire()
        return lock

    def working(self) -> list[Shard]:
        return list(self._claims(0))

    def idle(self) -> bool:
        """It waits a moment, since a command that asks who is working holds each claim for an instant."""
        return not any(self._claims(0.5))

    def _claims(self, seconds: float) -> Iterator[Shard]:
        for path in self._locks.glob("shard-*-of-*"):
            try:
                with FileLock(path, timeout=seconds):
                    pass
            except Timeout:
                yield Shard(*map(int, re.findall(r"\d+", path.name)))
            except OSError:  # a folder that we may only read
                pass

    def tidy(self) -> None:
        """Remove what a killed command left half written. Only while nobody else is working."""
        for path in self.path.glob(saving.TEMPORARY):
            with suppress(OSError):
                path.unlink()

    def clear(self) -> None:
        """Remove the results, and nothing else. The manifest stays to the last, until the new one replaces it."""
        for path in [*self.part_files(), self.summary]:
            path.unlink(missing_ok=True)

    def remove(self) -> None:
        """Remove all that metasweep wrote, and the folder itself if that was everything."""
        if self.manifest() or self.part_files():
            self.clear()
            self.manifest_file.unlink(missing_ok=True)
        self.tidy()
        (self._locks / "folder").unlink(missing_ok=True)
        for path in self._locks, self.runs, self.path:
            with suppress(OSError):
                path.rmdir()
