"""Which runs a figure of single runs shows, and their series."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.plots.canvas import Page
from metasweep.plots.view import Choices, View, floats, group_title
from metasweep.sweep.replaying import Replay, stored_spec

log = logging.getLogger(__name__)

_MOST_RUNS = 12


@dataclass
class Shown:
    """One run, as far as the user wants to see it."""

    title: str
    replay: Replay
    choices: Choices

    @cached_property
    def table(self) -> Any:
        return self.replay.series(places=() if self.choices.of is None else (self.choices.of,))

    @property
    def clock(self) -> str:
        return str(self.table.column_names[0])

    @property
    def name(self) -> str:
        if self.choices.of is not None:
            return f"abundance at {self.choices.of:g}"
        return "total abundance" if self.clock == "generation" else "occupancy"

    @property
    def quantity(self) -> str:
        """Of one patch."""
        return "abundance" if self.clock == "generation" else "occupancy"

    @property
    def subject(self) -> Any:
        return self.replay.spec.model.subject(self.replay.batch.parameters)

    @property
    def times(self) -> Any:
        return floats(self.table, self.clock)

    @property
    def values(self) -> Any:
        return floats(self.table, self.table.column_names[1 if self.choices.of is None else -1])

    def within(self, times: Any) -> Any:
        start, end = self.choices.start, self.choices.end
        inside = (times >= (-np.inf if start is None else start)) & (times <= (np.inf if end is None else end))
        if not inside.any():
            raise InputError(
                f"--start and --end leave nothing of a series that runs from {times[0]:g} to {times[-1]:g}"
            )
        return inside

    def measures(self, kind: type) -> dict[str, Any]:
        found = {name: own for name, own in self.replay.spec.measures.items() if isinstance(own, kind)}
        return {name: own for name, own in found.items() if name == self.choices.response} or found


def _require(view: View, names: list[str]) -> None:
    if absent := [name for name in names if name not in view.data.names]:
        raise InputError(f"{view.data.place}: the table needs its column {absent[0]} to find a run to replay")


def _source(view: View, row: int) -> str:
    if len(view.data.folders) == 1:
        return next(iter(view.data.folders))
    _require(view, ["source"])
    return str(view.data.column("source")[row].as_py())


def _examples(view: View, page: Page) -> list[tuple[str, int]]:
    """A title and a row for each group: one with a flag if there is one, and the same whatever the rows' order."""
    _require(view, ["run_id", "replicate", "status"])
    data = view.data
    groups = Groups(data, data.pick(view.choices.panel, view.independent([])))
    flags = [data.values(name) == 1 for name in data.pick(None, data.responses) if str(data.kind(name)) == "bool"]
    ids = np.array(data.column("run_id").to_pylist())
    order = np.lexsort([ids, data.values("replicate"), *(~flag for flag in flags[::-1]), data.status_is("diverged")])
    members = groups.members(order[~data.status_is("failed")[order]])
    return [(group_title(groups, index, page), int(rows[0])) for index, rows in enumerate(members) if len(rows)]


def _named(view: View, page: Page, run: str) -> list[tuple[str, str, str]]:
    """A title, a source and the run, for each folder that has it."""
    if len(view.data.folders) == 1:
        return [("", _source(view, 0), run)]
    _require(view, ["run_id"])
    rows = np.flatnonzero(np.array(view.data.column("run_id").to_pylist()) == run.strip().lower())
    if not (sources := dict.fromkeys(_source(view, int(row)) for row in rows)):
        raise InputError(f"{view.data.place}: no row has the run '{run}'; `metasweep runs DIR` lists a folder's")
    return [(f"{page.name('source')} = {source}", source, run) for source in sources]


def chosen_runs(view: View, page: Page, most: int = _MOST_RUNS) -> list[Shown]:
    if not view.data.folders:
        raise InputError(
            f"{view.data.place}: this figure replays a run, which needs the spec in its result folder, and a table has "
            "none; give the folder, or draw the table's columns with --x and --response"
        )
    if view.choices.run:
        found = _named(view, page, view.choices.run)
        count = len(found)
    else:
        if not (count := len(examples := _examples(view, page))):
            raise InputError(f"{view.data.place}: every run failed, so there is no series to draw")
        ids = view.data.column("run_id")
        found = [(title, _source(view, row), ids[row].as_py()) for title, row in examples[:most]]
    if count > most:
        log.info(f"drawing one run from {most} of {count} groups; --where or --run chooses others")
    specs = {source: stored_spec(view.results[source]) for source in dict.fromkeys(own for _, own, _ in found[:most])}
    return [
        Shown(f"{title}\nrun {run}".lstrip(), Replay(view.results[source], run, specs[source]), view.choices)
        for title, source, run in found[:most]
    ]
