"""The things that the API takes for results or a table, opened."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.errors import InputError
from metasweep.tables.cells import is_number

if TYPE_CHECKING:
    import pyarrow as pa

    from metasweep.analysis.data import Data
    from metasweep.analysis.file_data import FileData
    from metasweep.store.results import Results
    from metasweep.tables.user_table import UserTable

# A path, a table from `run` or `load`, a spec that has been run, or a list of those; or a table in memory.
Source = Any
Names = str | Iterable[str] | None
Conditions = Mapping[str, Any] | Iterable[str] | str | None
Missing = str | float | Iterable[str | float] | None

# Under this key, a table from `run` or `load` remembers its folder, its analysis defaults and what its columns mean.
ORIGIN = b"metasweep.origin"


def default_folder(name: str) -> Path:
    return Path("results", name)


def _origin(source: Source) -> dict[str, Any]:
    # Asking a lazy frame for its schema would run its query.
    metadata = (source.schema.metadata if hasattr(source, "replace_schema_metadata") else None) or {}
    return dict(json.loads(metadata.get(ORIGIN, "{}")))


def with_origin(rows: pa.Table, results: Results) -> pa.Table:
    from metasweep.store.meanings import stored_meanings

    origin = {
        "folder": str(results.folder.path.absolute()),
        "factors": results.factors,
        "responses": results.responses,
        "described": stored_meanings(results.manifest),
    }
    return rows.replace_schema_metadata({ORIGIN: json.dumps(origin)})


def _is_spec(source: Source) -> bool:
    return isinstance(source, Mapping) and isinstance(source.get("model"), str)


def open_results(source: Source, quiet: bool = False) -> Results:
    from metasweep.store.results import Results

    if _is_spec(source):
        source = default_folder(str(source.get("name") or "sweep"))
    return Results(_origin(source).get("folder") or source, quiet)


def results_data(results: Results) -> Data:
    from metasweep.analysis.data import Data

    data = Data(results, str(results.folder.path), results.factors, results.responses)
    data.folders = {results.folder.path.name: results.folder.path}
    return data


def validated(settings: Any, options: Mapping[str, Any]) -> Any:
    """Options from flags or keywords, of which None is not given."""
    from pydantic import ValidationError

    from metasweep.spec.validation import explain

    try:
        return settings.model_validate(given(**options))
    except ValidationError as error:
        where, message = explain(error, settings)
        raise InputError(f"--{str(where[0]).replace('_', '-')}: {message}") from None


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_several(source: Source) -> bool:
    """Not a list of values, which is one series."""
    if not isinstance(source, list | tuple):
        return False
    return all(_is_spec(own) or _origin(own) or (is_path(own) and not is_number(str(own))) for own in source)


def reading_options(*values: Any) -> dict[str, Any]:
    """What settles an ambiguous table, in the order of the functions' signatures."""
    return dict(zip(("encoding", "delimiter", "decimal", "header_line", "sheet", "missing"), values, strict=True))


def open_frame(source: Source, place: str, reading: Mapping[str, Any]) -> UserTable:
    from metasweep.tables.frames import as_frame
    from metasweep.tables.reading import TableOptions, from_columns

    return from_columns(as_frame(source).columns, place, validated(TableOptions, reading))


def open_table(source: Source, reading: Mapping[str, Any]) -> FileData:
    from metasweep.analysis.file_data import FileData
    from metasweep.tables.reading import TableOptions, read_table

    if is_path(source):
        return FileData(read_table(Path(source), validated(TableOptions, reading)))
    return FileData(open_frame(source, "the table", reading))


def open_series(source: Source, reading: Mapping[str, Any]) -> tuple[FileData, str | None]:
    """Also the column that was a frame's index of times."""
    from metasweep.tables.frames import as_frame

    if is_path(source):
        return open_table(source, reading), None
    frame = as_frame(source)
    return open_table(frame.columns, reading), frame.time


def _pooled(sources: Iterable[Source]) -> Data:
    from metasweep.analysis.pooled import PooledData

    parts = []
    for source in sources:
        if is_path(source) and Path(source).is_file():
            raise InputError(f"{source} is a file, and only result folders can be given several at a time")
        parts.append(open_data(source) if _origin(source) else results_data(open_results(source)))
    if not parts:
        raise InputError("the list of result folders is empty")
    return PooledData(parts)


def open_data(source: Source, reading: Mapping[str, Any] | None = None) -> Data:
    import pyarrow as pa

    from metasweep.analysis.data import SWEEP_COLUMNS, Data
    from metasweep.tables.frames import sweep_rows

    source = list(source) if isinstance(source, Iterator) else source  # such as a glob
    if _is_several(source):
        return _pooled(source)
    if is_path(source):
        path = Path(source)
        if path.suffix.lower() in (".yaml", ".yml"):
            raise InputError(f"{path} is a spec; give the folder of its results, such as {default_folder(path.stem)}")
        if path.is_dir() or not (path.exists() or path.suffix):
            return results_data(open_results(source))
    if _is_spec(source):
        return results_data(open_results(source))
    if origin := _origin(source):
        place = origin.get("folder", "the table")
        data = Data(source, place, origin.get("factors"), origin.get("responses"), origin.get("described"))
        data.folders = {Path(place).name: Path(place)}
        return data
    if given(**reading or {}):
        return open_table(source, reading or {})
    rows = source if isinstance(source, pa.Table) else sweep_rows(source, SWEEP_COLUMNS)
    return open_table(source, {}) if rows is None else Data(rows, "the table")
