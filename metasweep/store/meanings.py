"""What a folder's columns mean and where its chance comes from, kept in its manifest so that analyses need no model."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasweep.errors import InputError
from metasweep.measures import MEASURES
from metasweep.models import MODELS
from metasweep.models.base import Randomness, series_meanings
from metasweep.parameters import without_inputs
from metasweep.store.manifest import Manifest

if TYPE_CHECKING:
    from metasweep.spec.cells import Cell
    from metasweep.spec.spec import Spec

log = logging.getLogger(__name__)

# The swept values that some runs have, and those runs' randomness. Where two cases fit a run, the later holds.
Case = tuple[dict[str, Any], Randomness]


def _cell_cases(spec: Spec, cell: Cell) -> list[Case]:
    usual = spec.model.randomness(cell.parameters)
    found: list[Case] = [({}, usual)]
    for axis in cell.grid.axes:
        for name, values in axis.items():
            # A float switches chance off at its least value, as a noise of 0 does.
            least = {name: float(values.min())}
            if (there := spec.model.randomness(cell.parameters.model_copy(update=least))) != usual:
                found.append((least, there))
    return [(where, replace(chance, own=True) if cell.grid.drawn else chance) for where, chance in found]


def _cases(spec: Spec) -> list[Case]:
    """Cells are named only by the columns that make a difference, so most designs have one case."""
    from metasweep.spec.columns import as_text, constant_value

    def named(cell: Cell, names: list[str]) -> tuple[Any, ...]:
        values = ((name, constant_value(cell, name, spec.swept)) for name in names)
        return tuple((name, as_text(own) if spec.design[name] == "string" else own) for name, own in values)

    varying = {name for cell in spec.cells for name in cell.varying}
    names = [name for name in spec.swept if name not in varying]
    cells = {named(cell, names): _cell_cases(spec, cell) for cell in spec.cells}
    for name in names:
        merged: dict[tuple[Any, ...], list[Case]] = {}
        shorter = ((tuple(item for item in key if item[0] != name), cases) for key, cases in cells.items())
        if all(merged.setdefault(key, cases) == cases for key, cases in shorter):
            cells = merged
    return [(dict(key) | where, chance) for key, cases in cells.items() for where, chance in cases]


def _entries(meanings: dict[str, Any], cases: list[Case], horizon: str | None) -> dict[str, Any]:
    return {
        "meanings": {name: asdict(meaning) for name, meaning in meanings.items()},
        "randomness": [{"where": where, **asdict(chance)} for where, chance in cases],
        "horizon": horizon,
    }


def describe_meanings(spec: Spec) -> dict[str, Any]:
    """The manifest's entries. `horizon` is the column that holds the generations that a run was given.

    `horizons` are all the parameters that say only how long to go on, with or without a series.
    """
    parameters = spec.cells[0].parameters
    meanings, horizon = spec.model.meanings(parameters), None
    if "series" in spec.model.subject(parameters).signals:
        subjects = (spec.model.subject(cell.parameters) for cell in spec.cells)
        longest = max(own.clock.times(own.generations or 0) for own in subjects)
        meanings = meanings | series_meanings(spec.measures, longest or None, spec.model.signed)
        horizon = min(parameters.horizon & spec.design.keys(), default=None)
    meanings = {name: meaning for name, meaning in meanings.items() if name in spec.schema.names}
    return _entries(meanings, _cases(spec), horizon) | {
        "horizons": sorted(parameters.outside_streams() & spec.design.keys())
    }


def _derived(manifest: Manifest) -> dict[str, Any]:
    """For a folder that release 1.0.0 wrote. Its input files and plug-ins may be gone."""
    from metasweep.spec.document import Document
    from metasweep.spec.spec import build_spec

    written = manifest["spec"]
    known = {name: own for name, own in written["measures"].items() if own["type"] in MEASURES.names()}
    if written["model"] in MODELS.names():
        token = without_inputs.set(True)
        try:
            return describe_meanings(
                build_spec(Document(written | {"measures": known, "analysis": {}}, "its spec", Path()))
            )
        except InputError as error:
            log.warning(f"the folder's runs count as independent, since its spec cannot be read: {error}")
        finally:
            without_inputs.reset(token)
    measures = {
        name: MEASURES.get(own["type"]).model_construct(**{key: own[key] for key in own.keys() - {"type"}})
        for name, own in known.items()
    }
    meanings = series_meanings(measures, None) if "last_generation" in manifest["columns"] else {}
    return _entries(meanings, [({}, Randomness())], None)


def _usual_horizons(model: str) -> list[str]:
    """For a manifest that does not list them. A plug-in that is gone has those of a function."""
    return sorted(MODELS.get(model)().parameters.horizon) if model in MODELS.names() else ["generations"]


def _entries_in(sweep: Any) -> Iterator[tuple[str, Any]]:
    """At any depth, since a level may hold a sweep."""
    for name, own in sweep.items() if isinstance(sweep, dict) else ():
        yield name, own
        yield from _entries_in(own)


def _labels(manifest: Manifest) -> list[str]:
    """The factors that only name their levels. What those levels set has columns of its own."""
    return [name for name, own in _entries_in(manifest["spec"]["sweep"]) if isinstance(own, dict) and "levels" in own]


def stored_meanings(manifest: Manifest) -> dict[str, Any]:
    """What `describe_meanings` says of any folder, and the columns that tell its points apart."""
    entries = manifest if "randomness" in manifest else _derived(manifest)
    horizons = entries["horizons"] if "horizons" in entries else _usual_horizons(manifest["spec"]["model"])
    swept, apart = manifest["swept"], [*horizons, *_labels(manifest)]
    return {key: entries[key] for key in ("meanings", "randomness", "horizon")} | {
        "swept": swept,
        "horizons": [name for name in swept if name in horizons],
        "course": [name for name in swept if name not in apart],
    }
