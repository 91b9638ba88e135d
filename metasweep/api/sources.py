"""The things that the API takes for results or a table, opened."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from metasweep.analysis.data import Data
    from metasweep.analysis.file_data import FileData
    from metasweep.store.results import Results

# A path, a table from `run` or `load`, a spec that has been run, or a dictionary of columns.
Source = Any
Names = str | Iterable[str] | None
Conditions = Mapping[str, Any] | Iterable[str] | str | None

# Under this key, a table from `run` or `load` remembers its folder, its analysis defaults and what its columns mean.
ORIGIN = b"metasweep.origin"


def default_folder(name: str) -> Path:
    return Path("results", name)


def _origin(source: Source) -> dict[str, Any]:
    metadata = getattr(getattr(source, "schema", None), "metadata", None) or {}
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
        return settings.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        where, message = explain(error, settings)
        raise InputError(f"--{str(where[0]).replace('_', '-')}: {message}") from None


def open_table(source: Source, reading: Mapping[str, Any]) -> FileData:
    from metasweep.analysis.file_data import FileData
    from metasweep.tables.reading import TableOptions, from_columns, read_table

    if isinstance(source, str | os.PathLike):
        return FileData(read_table(Path(source), validated(TableOptions, reading)))
    if hasattr(source, "to_pydict"):
        source = source.to_pydict()
    elif not hasattr(source, "keys"):
        source = {"value": source}
    return FileData(from_columns({name: source[name] for name in source.keys()}, "the table"))  # noqa: SIM118  (pandas)


def open_data(source: Source, reading: Mapping[str, Any] | None = None) -> Data:
    import pyarrow as pa

    from metasweep.analysis.data import Data

    if isinstance(source, pa.Table):
        origin = _origin(source)
        place = origin.get("folder", "the table")
        data = Data(source, place, origin.get("factors"), origin.get("responses"), origin.get("described"))
        data.folders = {Path(place).name: Path(place)} if origin else {}
        return data
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.suffix.lower() in (".yaml", ".yml"):
            raise InputError(f"{path} is a spec; give the folder of its results, such as {default_folder(path.stem)}")
        if path.is_dir() or not (path.exists() or path.suffix):
            return results_data(open_results(source))
    return results_data(open_results(source)) if _is_spec(source) else open_table(source, reading or {})
