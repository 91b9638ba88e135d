"""Which parameters a response depends on: the runs of a Saltelli design put back in their places, and their indices."""

import logging
import math
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups, stacked
from metasweep.analysis.sobol_indices import Indices, complete, sobol_indices
from metasweep.analysis.stand_ins import Response
from metasweep.errors import InputError
from metasweep.kernels import streams
from metasweep.settings import plain_name
from metasweep.spec.saltelli import Saltelli, written_design
from metasweep.store.folder import Folder
from metasweep.store.manifest import Manifest
from metasweep.tables.arrays import to_arrow

log = logging.getLogger(__name__)

_FEWEST = 8  # base points that give any estimate
_FEW = 64  # below this, an interval's own width is unsure
_WIDE = 0.1  # the half-width beyond which an index says little
_ROUNDING = 1e-12


def _manifests(data: Data) -> list[Manifest]:
    return [own for path in data.folders.values() if (own := Folder(path).manifest())]


def has_design(data: Data) -> bool:
    manifests = _manifests(data)
    return bool(manifests) and all(written_design(own["spec"]["sweep"]) for own in manifests)


def _stored_design(data: Data) -> tuple[Saltelli, int, list[str]]:
    """With its seed, and the columns that are drawn for every run."""
    if not (manifests := _manifests(data)):
        raise InputError(f"{data.place}: Sobol indices need the design behind the rows, so give their result folder")
    if not has_design(data):
        raise InputError(
            f"{data.place}: Sobol indices need a `saltelli:` design under sweep, as in `metasweep init ishigami`; "
            "for crossed factors, use `anova`"
        )
    designs = [
        (Saltelli.model_validate(written_design(own["spec"]["sweep"])), own["spec"]["seed"]) for own in manifests
    ]
    if any((own.parameters, seed) != (designs[0][0].parameters, designs[0][1]) for own, seed in designs):
        raise InputError(f"{data.place}: these folders differ in their design or seed; give them one at a time")
    design, seed = max(designs, key=lambda own: own[0].count)
    return design, seed, [name for own in manifests for name in own["drawn"]]


def _places_in_list(data: Data, name: str, names: list[Any]) -> Any:
    """A column holds a name as the model spells it."""
    factor, plain = data.factor(name), [plain_name(str(own)) for own in names]
    spellings = {own: place for place, own in enumerate(plain)} | {own: place for place, own in enumerate(names)}
    places = [spellings.get(own, spellings.get(plain_name(str(own)), -1)) for own in factor.levels.to_pylist()]
    return np.array(places, dtype=float)[factor.codes]


def _crossed_factors(data: Data, apart: list[str]) -> list[str]:
    """All else that was swept, less what follows from the columns before it."""
    found: list[str] = []
    for name in data.pick(None, list(dict.fromkeys([*data.factors, *(data.declared.swept or [])]))):
        if name not in apart and Groups(data, [*found, name]).count > Groups(data, found).count:
            found.append(name)
    return found


class Sensitivity:
    """`caveats` are the warnings that a figure has to carry."""

    def __init__(self, data: Data, responses: list[str]) -> None:
        self._data, self._responses = data, data.as_shares(responses)
        self._design, seed, drawn = _stored_design(data)
        self.parameters = list(self._design.parameters)
        if lacking := [own for own in [*(data.declared.swept or []), "replicate", "status"] if own not in data.names]:
            raise InputError(
                f"{data.place}: Sobol indices also need the column(s) {', '.join(lacking)}; load those too"
            )
        if not responses:
            raise InputError(f"{data.place} has no default response; name one with --response")
        self.groups = Groups(data, _crossed_factors(data, [*self.parameters, *drawn]))
        self._places, self._point = self._match(seed)
        self._replicate = np.unique(data.values("replicate"), return_inverse=True)[1]
        chances = [chance for _, chance in data.declared.cases]
        self._shared = any(chance.shared_by == "replicate" for chance in chances)
        self._random = self._shared or any(chance.own for chance in chances)
        self.caveats: list[str] = []

    def _match(self, seed: int) -> tuple[Any, Any]:
        """The distinct point at each place of the design, and that of each row."""
        data, design = self._data, self._design
        whole = {name for name in self.parameters if pa.types.is_integer(data.kind(name))}
        columns = []
        for name, planned in design.columns(streams.mix(seed), whole).items():
            names = design.names(name)
            stored = data.values(name) if names is None else _places_in_list(data, name, names)
            columns.append(np.append(planned, stored))
        points = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()
        places, rows = points[: design.size].reshape(-1, design.count), points[design.size :]
        if strays := int((~np.isin(rows, places)).sum()):
            raise InputError(
                f"{data.place}: {strays:,} of {len(rows):,} rows are no points of the design as it is drawn here; "
                "run the spec again with --update"
            )
        return places, rows

    def _warn(self, text: str, advice: str = "") -> None:
        log.warning(text + f"; {advice}" * bool(advice))
        self.caveats.append(f"{text}.")

    def _values(self, name: str) -> tuple[Any, Any]:
        """NaN where a run gives no number, and which runs are censored."""
        data = self._data
        response = Response(data, name, data.answering(name))
        values = np.where(np.isfinite(response.values), response.values, np.nan)
        if (timeless := response.censored & np.isnan(values)).any() and data.declared.horizon in data.names:
            values = np.where(timeless, data.values(str(data.declared.horizon)), values)
        censored = response.censored & ~np.isnan(values)
        if censored.any():
            self._warn(
                f"{name}: {censored.sum():,} of {len(data):,} runs are censored, so the indices are those of the time "
                "cut off at the end of a run"
            )
        if lost := int(np.isnan(values).sum()):
            broken = int((~data.answering(name)).sum())
            reasons = {"failed or diverged": broken, "have no finite value": lost - broken}
            counts = " and ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
            self._warn(f"{name}: of {len(data):,} runs, {counts}; they are left out")
        return values, censored

    def _runs(self, values: Any, rows: Any) -> Any:
        by_point = np.full((self._places.max() + 1, self._replicate.max() + 1), np.nan)
        by_point[self._point[rows], self._replicate[rows]] = values[rows]
        runs = by_point[self._places]
        most, least = np.fmax.reduce(runs, axis=-1, keepdims=True), np.fmin.reduce(runs, axis=-1, keepdims=True)
        return runs if self._random or (most > least).any() else most  # copies would only take time

    def _indices(self, subject: str, runs: Any) -> Indices | None:
        """None, with the reason said, where there is no variance to share out."""
        count, planned = runs.shape[1], self._design.count
        if count < _FEWEST:
            self._warn(f"{subject}: no indices, since only {count} of {planned:,} base points have all their runs")
            return None
        if count < planned:
            self._warn(
                f"{subject}: {planned - count:,} of {planned:,} base points lack a value at one of their points, and "
                "are left out, so the indices hold only where runs give one"
            )
        if np.nanmax(runs[:2]) - np.nanmin(runs[:2]) <= _ROUNDING * np.nanmax(np.abs(runs[:2])):
            self._warn(f"{subject}: no indices, since it has the same value throughout the two base samples")
            return None
        indices = sobol_indices(runs, self._shared)
        if not indices.resolved:
            self._warn(
                f"{subject}: no indices, since {100 * indices.chance:.0f} % of the variance is chance between "
                "replicates, and the rest cannot be told from none",
                "raise replicates or count",
            )
        elif indices.widest > _WIDE or count < _FEW:
            enough = 2 ** math.ceil(math.log2(max(planned * (indices.widest / _WIDE) ** 2, _FEW, planned + 1)))
            self._warn(
                f"{subject}: the sample is too small, with indices uncertain by up to ±{indices.widest:.2g}",
                f"a count of about {enough:,}{', or more replicates,' * self._shared} should give ±{_WIDE:g}",
            )
        return indices

    def _rows(self, name: str, group: int, runs: Any) -> dict[str, Any]:
        subject = f"{name} at {self.groups.label(group)}" if self.groups.keys else name
        runs, size = runs[:, complete(runs)], len(self.parameters)
        indices = self._indices(subject, runs)
        columns: dict[str, Any] = {}
        for kind in "first", "total":
            estimates = getattr(indices, kind) if indices and indices.resolved else np.full((3, size), np.nan)
            columns |= dict(zip((kind, f"{kind}_low", f"{kind}_high"), estimates, strict=True))
        chance = np.nan if self._random else 0.0
        if indices and runs.shape[-1] > 1:
            chance = indices.chance
            if indices.resolved and chance > _ROUNDING:
                log.info(
                    f"{subject}: {100 * chance:.3g} % of the variance is chance between replicates; "
                    "the indices share out the rest"
                )
        return columns | {"chance": np.full(size, chance), "base_points": np.full(size, runs.shape[1])}

    def table(self) -> pa.Table:
        replicates = self._replicate.max() + 1
        if self._random and replicates == 1:
            effect = "the indices hold for that draw alone" if self._shared else "chance adds to every total index"
            self._warn(f"the runs are random and have one replicate, so {effect}", "use 3 or more replicates")
        elif self._shared and replicates == 2:
            self._warn("the intervals hold for these two replicates alone, whose runs share draws", "use 3 or more")
        pieces, size = [], len(self.parameters)
        for name in self._responses:
            values, censored = self._values(name)
            for group, rows in enumerate(self.groups.members(np.arange(len(values)))):
                counts = {"left_out": np.isnan(values[rows]).sum(), "censored": censored[rows].sum()}
                found = self._rows(name, group, self._runs(values, rows))
                pieces.append(found | {key: np.full(size, count) for key, count in counts.items()})
        columns, piece = stacked(pieces)
        for key in "left_out", "censored":
            if not columns[key].any():
                del columns[key]
        labels = {
            "response": to_arrow([self._responses[own] for own in piece // self.groups.count], pa.string()),
            "parameter": to_arrow(self.parameters * len(pieces), pa.string()),
        }
        return self.groups.table(labels | columns, {"chance"}, piece % self.groups.count, labels)
