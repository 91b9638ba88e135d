"""A census of end states: how many distinct ones, how common each is, and how many may be left to find."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metasweep.analysis.data import Data
from metasweep.analysis.groups import Groups, stacked
from metasweep.analysis.intervals import wilson
from metasweep.analysis.layouts import Layouts
from metasweep.analysis.patterns import first_alike, first_alike_in_proportion, symmetries
from metasweep.analysis.sampling import Sampling
from metasweep.errors import InputError
from metasweep.tables.arrays import to_arrow, to_numpy

log = logging.getLogger(__name__)

# So many settled runs, each on an attractor of its own, are worth a warning.
_MANY_ALONE = 8


def state_columns(data: Data) -> list[str]:
    """The measures that give end states. Others give a state as evidence, and are no yes or no."""
    names = (name.removesuffix("_state") for name in data.names if name.endswith("_state"))
    listed = (name for name in names if pa.types.is_list(data.kind(f"{name}_state")))
    return [name for name in listed if name not in data.names or data.kind(name) == pa.bool_()]


def end_states(data: Data, measure: str | None) -> str:
    """The measure whose states are counted."""
    if not (measures := state_columns(data)) or (measure or measures[0]) not in measures:
        having = f"; it has {', '.join(measures)}" if measures else "; add a measure of type attractor to the spec"
        raise InputError(f"{data.place} has no end states{f' from {measure}' if measure else ''}{having}")
    return measure or measures[0]


def chao1(counts: Any) -> float:
    """The bias-corrected estimate of how many attractors were never reached (Chao 1984, 2005): a lower bound."""
    once, twice, total = int((counts == 1).sum()), int((counts == 2).sum()), int(counts.sum())
    return (total - 1) * once * (once - 1) / (2 * total * (twice + 1)) if total else np.nan


def _first_run(alike: Any, phases: Any) -> Any:
    """From the first state that each phase is like: the first run that each run is like."""
    if len(alike) == len(phases):
        return alike
    first = np.minimum.reduceat(np.repeat(np.arange(len(phases)), phases)[alike], np.cumsum(phases) - phases)
    while (first[first] != first).any():
        first = first[first]
    return first


class Census:
    def __init__(
        self, data: Data, by: list[str], measure: str | None, tolerance: float | None = None, symmetric: bool = False
    ) -> None:
        measure = end_states(data, measure)
        if tolerance is not None and not 0 < tolerance < np.inf:
            raise InputError(f"--tolerance must be a positive number, not {tolerance}")
        self._data, self.groups, self.layouts = data, Groups(data, by), Layouts(data)
        self._states = data.column(f"{measure}_state").combine_chunks()
        if (limit := f"{measure}_limit") in data.names and data.kind(limit) == self._states.type:
            # A loose tolerance stops runs at different distances from one attractor.
            self._states = pc.coalesce(data.column(limit).combine_chunks(), self._states)
        self._cycles, self._periods = None, None
        if (cycle := f"{measure}_cycle") in data.names and data.kind(cycle) == self._states.type:
            self._cycles = pc.coalesce(data.column(cycle).combine_chunks(), self._states)
        if (period := f"{measure}_period") in data.names and self._cycles is not None:
            self._periods = data.column(period).combine_chunks()
        self._reason = f"{measure}_reason"
        self._extinct = data.status_is("extinct")
        self._settled = to_numpy(self._states.is_valid())
        # By replicate, and not by which worker finished first, so that the discovery curve is reproducible.
        ids = data.column("run_id").combine_chunks()
        order = to_numpy(pc.sort_indices(ids).cast(pa.int64()))
        order = order[np.argsort(data.values("replicate")[order], kind="stable")]
        usable = data.usable(self.groups.codes)
        self._ids, self._starts = ids, list(self.groups.members(order[usable[order]]))
        # Copies of a run, and runs that share their noise or a trajectory, are one piece of evidence.
        units = Sampling(data, usable).units(self.groups, measure, self._settled * 1.0)
        self._runs = np.array(list(map(len, self._starts)))
        self._units = np.minimum(np.bincount(units.group), self._runs) if units else self._runs
        self._leaders = [self._leaders_of(rows[self._settled[rows]], tolerance, symmetric) for rows in self._starts]
        if any(len(set(own.tolist())) == len(own) >= _MANY_ALONE for own in self._leaders):
            log.warning(
                "in some groups, no two runs share an attractor. There may be very many; or a continuum of neutral "
                "states or cycles, as where a quantity is conserved, whose count is only that of the starts"
            )

    def _leaders_of(self, rows: Any, tolerance: float | None, symmetric: bool) -> Any:
        """For each settled run, the row of the first run that reached its attractor."""
        if not len(rows):
            return rows
        states = self._states.take(to_arrow(rows, pa.int64()))
        if np.ptp(to_numpy(states.value_lengths())):
            raise InputError(f"{self._data.place}: a group mixes lattices of different sizes; add the size to --by")
        patches = len(states[0])
        if self._cycles is not None:
            states = self._cycles.take(to_arrow(rows, pa.int64()))
        # Every phase of a cycle is compared, so it does not matter in which one a run ended.
        matrix, phases = to_numpy(states.flatten()).reshape(-1, patches), to_numpy(states.value_lengths()) // patches
        if symmetric and self._periods is not None and self._periods.type == pa.float64():
            raise InputError(f"{self._data.place}: --symmetric does not apply to the cycles of differential equations")
        # However far each had sunk when it ended, runs that die out share the empty state.
        matrix = np.where(np.repeat(self._extinct[rows], phases)[:, None], 0.0, matrix)
        layout = self.layouts.shared(rows, matrix.shape[1], symmetric)
        variables = len(layout.variables)
        images = symmetries(*layout.shape, layout.periodic, variables) if symmetric and layout.shape else None
        if tolerance:
            alike = first_alike(matrix, tolerance, images)
        else:
            alike = first_alike_in_proportion(matrix, images, variables)
        return rows[_first_run(alike, phases)]

    def reached(self) -> Any:
        """For each row, the first of its group to reach the same attractor, or -1."""
        found = np.full(len(self._settled), -1)
        for rows, leaders in zip(self._starts, self._leaders, strict=True):
            found[rows[self._settled[rows]]] = leaders
        return found

    def described(self, rows: Any) -> tuple[list[Any], list[float | None]]:
        """Each row's attractor as (phases, patches), and its period, or None at rest."""
        places = to_arrow(rows, pa.int64())
        states = self._states.take(places).to_pylist()
        cycles = states if self._cycles is None else self._cycles.take(places).to_pylist()
        shaped = [
            np.reshape(own, (-1, len(state))) * ~dead
            for own, state, dead in zip(cycles, states, self._extinct[rows], strict=True)
        ]
        if self._periods is None:
            return shaped, [None] * len(rows)
        at_rest = None if self._periods.type == pa.float64() else 1
        return shaped, [None if own == at_rest else own for own in self._periods.take(places).to_pylist()]

    def _counts(self) -> Iterator[tuple[Any, Any]]:
        return (np.unique(leaders, return_counts=True) for leaders in self._leaders)

    def totals(self) -> pa.Table:
        runs, counts = self._runs, [counts for _, counts in self._counts()]
        unsettled = runs - np.array(list(map(len, self._leaders)))
        unseen = np.where(self._units == runs, list(map(chao1, counts)), np.nan)
        distinct = {"attractors": np.array(list(map(len, counts))), "unseen": unseen}
        return self.groups.table({"runs": runs, "unsettled": unsettled, **self._reasons(), **distinct})

    def _reasons(self) -> dict[str, Any]:
        """How many of the unsettled are cycling or unstable, where any are. The others are still moving."""
        if self._reason not in self._data.names:
            return {}
        reasons = self._data.factor(self._reason)
        levels = reasons.levels.to_pylist()
        return {
            reason: np.array([(reasons.codes[rows] == levels.index(reason)).sum() for rows in self._starts])
            for reason in ("cycling", "unstable")
            if reason in levels
        }

    def each(self) -> pa.Table:
        """A row per attractor, the commonest first, with its share of all starts and a run that reaches it."""
        pieces = []
        for runs, units, (rows, counts) in zip(self._runs, self._units, self._counts(), strict=True):
            order = np.lexsort([self._ids.take(to_arrow(rows, pa.int64())).to_pylist(), -counts])
            _, low, high = wilson(counts[order] * units / max(runs, 1), units)
            shares = {"share": counts[order] / runs, "share_low": low, "share_high": high}
            pieces.append({"attractor": np.arange(len(rows)) + 1, "runs": counts[order], **shares, "row": rows[order]})
        columns, of = stacked(pieces)
        rows = to_arrow(columns.pop("row"), pa.int64())
        patterns = self._states.take(rows)
        totals = np.array([sum(pattern) for pattern in patterns.to_pylist()], dtype=float)
        columns |= {} if self._periods is None else {"period": self._periods.take(rows)}
        return self.groups.table(
            columns | {"total": totals, "run_id": self._ids.take(rows), "pattern": patterns}, {"share"}, of
        )

    def discovery(self) -> pa.Table:
        """The count after each start that found a new attractor, and after the last."""
        pieces = []
        for starts, leaders in zip(self._starts, self._leaders, strict=True):
            new = np.isin(starts, leaders)
            marked = np.flatnonzero(new | (np.arange(len(starts)) == len(starts) - 1))
            pieces.append({"starts": marked + 1, "attractors": np.cumsum(new)[marked]})
        columns, of = stacked(pieces)
        return self.groups.table(columns, of=of)
