"""A spec, validated whole: its model, measures, cells and columns."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from metasweep.errors import InputError, unknown
from metasweep.measures import MEASURES
from metasweep.measures.base import Measure
from metasweep.measures.meaning import Meaning
from metasweep.models import MODELS
from metasweep.models.base import Model
from metasweep.plugins.digests import plugin_digests
from metasweep.settings import plain_name
from metasweep.spec import columns, kinds
from metasweep.spec.cells import Cell, Checker
from metasweep.spec.document import Document, Where, from_python
from metasweep.spec.exclusions import kept_points, read_rules, wholly_excluded
from metasweep.spec.factors import MOST_RUNS, Expansion
from metasweep.spec.outline import Outline, listed
from metasweep.spec.overrides import apply_overrides
from metasweep.spec.space_filling import filled_names
from metasweep.spec.suggestions import did_you_mean
from metasweep.spec.validation import looked_up, require, validate
from metasweep.spec.yaml_reader import read_yaml

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Spec:
    name: str
    seed: int
    replicates: int
    model: Model
    measures: dict[str, Measure]
    cells: list[Cell]
    swept: list[str]  # the columns that the sweep sets
    design: dict[str, pa.DataType]  # those and the other parameters
    schema: pa.Schema
    factors: list[str]  # the defaults of the analyses
    responses: list[str]
    resolved: dict[str, Any]  # a spec that means the same, with every default and override written in
    folder: Path
    warnings: list[str]

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Where each cell's runs begin among all, and where the last end."""
        return np.cumsum([0, *(cell.points * self.replicates for cell in self.cells)], dtype=np.int64)

    @property
    def runs(self) -> int:
        return int(self.starts[-1])

    @property
    def results(self) -> pa.Schema:
        """The columns that running gives."""
        return pa.schema(field for field in list(self.schema)[2:] if field.name not in self.design)

    @property
    def model_name(self) -> str:
        return str(self.resolved["model"])

    def notes(self) -> list[str]:
        return self.model.notes([own for cell in self.cells for own in cell.extremes])

    def inputs(self) -> dict[str, str]:
        return {name: digest for cell in self.cells for name, digest in cell.parameters.inputs().items()}

    def plugins(self) -> dict[str, str]:
        """The digest of the code behind each model or measure that is not built in."""
        return plugin_digests(self.resolved)


def _measures(written: dict[str, Any], model: Model, document: Document) -> tuple[dict[str, Measure], dict[str, Any]]:
    measures, resolved = {}, {}
    for name, settings in written.items():
        where = "measures", name
        settings = {"type": settings} if isinstance(settings, str) else settings
        needs_type = f"needs a type, one of {', '.join(MEASURES.names())}"
        if any(own[:2] == where and document.flag(own) for own in document.lines):
            needs_type += did_you_mean(name, written)
        require(isinstance(settings, dict) and "type" in settings, document, where, needs_type)
        kind = looked_up(MEASURES.get, settings["type"], document, (*where, "type"))
        own = {key: value for key, value in settings.items() if key != "type"}
        measures[name] = validate(
            kind, own, document, where, {"continuous": model.in_continuous_time(plain_name(str(settings["type"])))}
        )
        resolved[name] = {"type": plain_name(settings["type"]), **measures[name].model_dump(mode="json")}
    return measures, resolved


def _cells(
    outline: Outline, model: Model, checker: Checker, document: Document
) -> tuple[list[Cell], list[str], list[str]]:
    sweep = dict(outline.sweep)
    entries: list[tuple[Where, Any]] = [(("exclude", index), rule) for index, rule in enumerate(outline.exclude)]
    entries += [
        (("sweep", "exclude", index), rule) for index, rule in enumerate(listed(sweep.pop("exclude", None) or []))
    ]
    expansion = Expansion(document, model.parameters, outline.seed, rounded=outline.whole_numbers == "rounded")
    grids = expansion.grids(outline.parameters, sweep)
    runs = sum(math.prod(grid.shape) for grid in grids) * outline.replicates
    too_many = f"this makes {runs:,} runs, and the limit is {MOST_RUNS:,}"
    require(runs <= MOST_RUNS, document, ("sweep" if sweep else "replicates",), too_many)

    rules, used = read_rules(entries, grids, model.parameters, document), set[Where]()
    # Every grid is checked before any list of points is made, which can be long.
    checked = [checker.cell(grid) for grid in grids if not wholly_excluded(grid, rules, used)]
    cells = [replace(cell, kept=kept_points(cell.grid, rules, used)) for cell in checked]
    cells = [cell for cell in cells if cell.points]
    require(cells, document, entries[0][0] if entries else (), "this leaves out every run")
    idle = [f"{document.place(rule.where)}: this rule leaves out no run" for rule in rules if rule.where not in used]
    return cells, expansion.factors, checker.warnings(cells) + idle


def _analysis_names(
    given: list[str] | None, default: list[str], key: str, schema: pa.Schema, document: Document
) -> list[str]:
    for index, name in enumerate(given or []):
        where = "analysis", key, index
        require(name in schema.names, document, where, unknown("column", name, schema.names))
        require((given or []).count(name) == 1, document, where, f"'{name}' is repeated")
        usable = is_scalar_number(kind := schema.field(name).type) or kind == pa.string()
        require(usable, document, where, f"'{name}' holds lists, not numbers")
    return default if given is None else given


def is_scalar_number(kind: pa.DataType) -> bool:
    return kind in (pa.bool_(), pa.int64(), pa.float64())


def read_outline(document: Document) -> tuple[Outline, str]:
    """The top level, and the spec's name."""
    # A section left empty is a section not given, and x- keys hold anchors.
    data = {key: value for key, value in document.data.items() if value is not None and not key.startswith("x-")}
    outline = validate(Outline, data, document, ())
    name = outline.name or document.stem
    plain = len(name.encode(errors="replace")) < 200 and not re.search(r"[/\\\x00-\x1f]|^\.*$", name)
    require(plain, document, ("name",), "becomes a folder's name, so it must be short and hold no slash")
    return outline, name


def build_spec(document: Document) -> Spec:
    outline, name = read_outline(document)
    model = looked_up(MODELS.get, outline.model, document, ("model",))()
    measures, resolved_measures = _measures(outline.measures, model, document)
    cells, factors, warnings = _cells(outline, model, Checker(document, model, measures), document)
    swept = columns.swept_names(cells, factors)
    columns.check_distinct(cells, swept, document)
    design = columns.design_types(cells, swept)
    schema = columns.row_schema(design, cells, model, measures, document)

    labelled = [name for name, own in measures.items() if own.meanings().get("", Meaning()).labels]
    scalar = [
        own for own in measures if own in labelled or (own in schema.names and is_scalar_number(schema.field(own).type))
    ]
    default_responses = scalar or [own for own in model.responses if own in schema.names]
    factors = _analysis_names(outline.analysis.factors, factors, "factors", schema, document)
    responses = _analysis_names(outline.analysis.responses, default_responses, "responses", schema, document)
    resolved: dict[str, Any] = outline.model_dump(mode="json") | {
        "name": name,
        "model": plain_name(outline.model),
        "measures": resolved_measures,
        "analysis": {"factors": factors, "responses": responses},
    }
    has_whole_numbers = any(kinds.is_whole(model.parameters, own) for own in filled_names(outline.sweep))
    if not (has_whole_numbers and outline.whole_numbers == "rounded"):
        del resolved["whole_numbers"]  # so that a folder records it only where it moves points
    # What --set sweeps belongs under sweep.
    for key in [key for key in resolved["parameters"] if key in swept]:
        resolved["sweep"] = {key: resolved["parameters"].pop(key), **resolved["sweep"]}
    return Spec(
        name=name,
        seed=outline.seed,
        replicates=outline.replicates,
        model=model,
        measures=measures,
        cells=cells,
        swept=swept,
        design=design,
        schema=schema,
        factors=factors,
        responses=responses,
        resolved=resolved,
        folder=document.folder,
        warnings=warnings,
    )


def read_document(source: SpecSource) -> Document:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a spec is a path or a dictionary, not {type(source).__name__}")
    document = from_python(source) if isinstance(source, Mapping) else read_yaml(Path(source))
    if not isinstance(document.data, dict):
        problem = "is empty" if document.data is None else "is not a mapping of keys to values"
        raise InputError(f"{document.name}, line 1: the spec {problem}; `metasweep init` lists examples to start from")
    return document if isinstance(source, Mapping) else replace(document, stem=Path(source).stem)


def load_spec(source: SpecSource, overrides: Mapping[str, Any] | None = None) -> Spec:
    """From a YAML file or a dictionary. Raises InputError."""
    document = read_document(source)
    apply_overrides(document, overrides)
    return build_spec(document)
