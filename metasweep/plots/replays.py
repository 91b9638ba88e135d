"""Which runs a figure of single runs shows, and their series."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from metasweep.analysis.groups import Groups
from metasweep.errors import InputError
from metasweep.measures.places import Place
from metasweep.models.series import column_of
from metasweep.plots.canvas import Page
from metasweep.plots.view import Choices, View, floats, group_title
from metasweep.sweep.replaying import Replay, stored_spec

log = logging.getLogger(__name__)

_MOST_RUNS = 12
_MOST_VARIABLES = 6
# A path in continuous time is drawn from about this many states, or from this many in each interval.
_SMOOTH_POINTS, _MOST_FINER = 20_000, 256


@dataclass
class Shown:
    """One run, as far as the user wants to see it."""

    title: str
    replay: Replay
    choices: Choices
    # The series so far, by the places that they add. The views of a run's several variables share them.
    _tables: dict[tuple[Place, ...], Any] = field(default_factory=dict)

    @cached_property
    def smooth(self) -> "Shown":
        """With states between the outputs, where there are any. The interval does not change the path."""
        subject = self.subject
        if not subject.clock.continuous or subject.rates.noisy:
            return self
        outputs = subject.clock.nearest(self.replay.row["last_generation"])
        return Shown(self.title, self.replay.finer(min(max(_SMOOTH_POINTS // outputs, 1), _MOST_FINER)), self.choices)

    def showing(self, place: Place) -> "Shown":
        return replace(self, choices=self.choices.model_copy(update={"of": place}))

    def variables(self, page: Page) -> tuple[str, ...]:
        """Those that a figure has room for."""
        if len(names := self.replay.variables) > _MOST_VARIABLES:
            page.note(f"The first {_MOST_VARIABLES} of {len(names)} variables.")
        return names[:_MOST_VARIABLES]

    def each_variable(self, page: Page) -> list["Shown"]:
        """Variables differ in their units, so each is drawn by itself, unless the user chose what to see."""
        names = self.variables(page) if self.choices.of is None else ()
        return [self.showing(name) for name in names] or [self]

    @property
    def place(self) -> Place:
        return "total" if self.choices.of is None else self.choices.of

    def shows(self, place: Place) -> bool:
        """A model's only variable is also its total."""
        names = self.replay.variables
        return place == self.place or (len(names) == 1 and {place, self.place} == {"total", names[0]})

    @property
    def variable(self) -> str:
        """Whose patches a picture shows. It is empty for a model's one abundance."""
        if not (names := self.replay.variables) or self.place in names:
            return str(self.place) if names else ""
        if len(names) > 1 or self.choices.of is not None:
            raise InputError(f"--of: a picture of the patches shows one of the variables: {', '.join(names)}")
        return names[0]

    @property
    def table(self) -> Any:
        places = () if self.place in ("total", *self.replay.variables) else (self.place,)
        if places not in self._tables:
            self._tables[places] = self.replay.series(places=places)
        return self._tables[places]

    @property
    def clock(self) -> str:
        return str(self.table.column_names[0])

    @property
    def is_series(self) -> bool:
        """Of abundances, at regular times."""
        return "series" in self.subject.signals

    def name(self, page: Page) -> str:
        place, variables = self.place, self.replay.variables
        if isinstance(place, str) and place != "total":
            is_sum = place in variables and self.subject.patches not in (None, 1)
            return f"total {page.name(place)}" if is_sum else page.name(place)
        if variables:
            everything = " + ".join(variables) if len(variables) <= _MOST_VARIABLES else "all variables"
            return page.name("total", f"total of {everything}" if place == "total" else f"{everything} at {place:g}")
        if place != "total":
            return page.name("total", f"abundance at {place:g}")
        return page.name("total", "total abundance" if self.is_series else "occupancy")

    @property
    def quantity(self) -> str:
        """Of one patch."""
        return "abundance" if self.is_series else "occupancy"

    @cached_property
    def subject(self) -> Any:
        return self.replay.spec.model.subject(self.replay.batch.parameters)

    @property
    def times(self) -> Any:
        return floats(self.table, self.clock)

    @property
    def values(self) -> Any:
        return floats(self.table, column_of(self.place))

    @cached_property
    def escape(self) -> float | None:
        """Where a run that diverged gave its last answer. What follows would flatten everything before it."""
        row = self.replay.row
        if row["status"] != "diverged" or self.choices.end is not None:
            return None
        marked = (name for name in row if row.get(f"{name}_censored") is False)
        times = (row[f"{name}_end" if isinstance(row[name], str) else name] for name in marked)
        return max(
            (time for time in times if time > max(self.choices.start or 0, self.subject.clock.interval)), default=None
        )

    def within(self, times: Any) -> Any:
        start, end = self.choices.start, self.escape or self.choices.end
        inside = (times >= (-np.inf if start is None else start)) & (times <= (np.inf if end is None else end))
        if not inside.any():
            raise InputError(
                f"--start and --end leave nothing of a series that runs from {times[0]:g} to {times[-1]:g}"
            )
        return inside

    def note_escape(self, page: Page) -> None:
        if self.escape:
            page.note("A run that went on to diverge is drawn only up to the time that was measured.")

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
    # A run that escaped shows what such a response is about, and one that never did may be a rarity.
    escaping = [name for name in data.pick(None, data.responses) if data.meaning(name).escapes]
    marks = {name: own for name in escaping if (own := data.marks(name))}
    passed = [(data.values(own) == 0) & (data.values(name) > 0) for name, own in marks.items()]
    lost = data.status_is("diverged") & ~np.any(passed, axis=0)
    ids = np.array(data.column("run_id").to_pylist())
    order = np.lexsort([ids, data.values("replicate"), *(~flag for flag in (flags + passed)[::-1]), lost])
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
