"""A series that plain Python produces, as the intervals that the vector engine would give."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from metasweep.engine.following import Source
from metasweep.engine.observing import observe_series
from metasweep.engine.series_probe import SeriesProbe
from metasweep.formulas.scope import Scope
from metasweep.kernels.lanes import Array, lane_runs, to_lanes
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs, Spell, Tolerance
from metasweep.measures.places import EachPatch, Watchable
from metasweep.measures.probe import Probe
from metasweep.measures.troughs import first_troughs, note_sizes


@dataclass(frozen=True)
class Steps:
    """One run: the patches' abundances after each generation, and before the first where that is known."""

    states: Iterator[Array]
    generations: int
    patches: int
    initial: Array | None = None
    # For a model without chance whose `states` go on past `generations`, and which knows its own derivatives.
    probe: Probe | None = None
    variables: tuple[str, ...] = ("n",)  # which share the `patches` equally, one after another


class _Rest:
    """The spells of rest within one tolerance, as the vector engine keeps them."""

    def __init__(self, tolerance: Tolerance, patches: int, first_only: bool) -> None:
        self._tolerance, self._first_only = tolerance, first_only
        self.spell = Spell(np.zeros((1, LANES)), np.zeros((1, patches, LANES)), np.zeros((1, LANES)))

    def update(self, start: int, states: Array, movement: Array, size: Array) -> None:
        since, kept, longest = self.spell
        if self._first_only and since.any():
            return
        resting = movement <= self._tolerance.absolute + self._tolerance.relative * size
        edges = start + 1 + np.flatnonzero(np.diff(resting, prepend=since.any()))
        edges = np.append(since[0, :1], edges) if since.any() else edges
        begins, ends = edges[::2].astype(int), edges[1::2]
        began = begins[:1] if self._first_only else begins[len(ends) :]
        since[:] = began[0] if len(began) else 0
        if len(began) and began[0] > start:
            kept[:] = states[began[0] - start - 1, :, None]
        longest[:] = (ends - begins[: len(ends)]).max(initial=longest[0, 0])


def _in_lanes(values: Array) -> Array:
    return np.repeat(values[None, ..., None], LANES, axis=-1)


class Stepped(Source):
    def __init__(self, steps: Steps, needs: Needs, scope: Scope, constants: Mapping[str, float]) -> None:
        self.variables, self._scope, self._constants, self._initial = steps.variables, scope, constants, steps.initial
        self.runs, self.patches = lane_runs(np.arange(1)), steps.patches
        self._states, self._needs, self._generation = steps.states, needs, 0
        self._previous = np.full(steps.patches, np.nan) if steps.initial is None else steps.initial
        self._rest = {limit: _Rest(Tolerance(limit), steps.patches, first_only=True) for limit in needs.rest}
        self._spells = {limit: _Rest(limit, steps.patches, first_only=False) for limit in needs.spells}
        self._past = SeriesProbe(steps.patches)
        self.probe, self.endless = steps.probe or self._past, steps.probe is not None
        self.initial_size = np.nan_to_num(np.abs(self._previous).max(keepdims=True))
        self._troughs = first_troughs(self.initial_size)

    def ask(self, needs: Needs) -> None:
        self._needs = needs

    def _observed(self, places: Iterable[Watchable], states: Array, start: int) -> dict[Watchable, Array]:
        """Each is (generations, rows)."""
        by_variable = states.reshape(len(states), len(self.variables), -1)
        # A patch alone needs no compiling.
        patches = {
            own: by_variable[:, :, int(own) - 1].sum(axis=1)[:, None] for own in places if isinstance(own, float | int)
        }
        formulas, times = (
            [own for own in places if own not in patches],
            np.arange(start, start + len(states), dtype=float),
        )
        found = observe_series(self._scope, self._constants, formulas, by_variable, times) if formulas else {}
        return {place: (found | patches)[place] for place in places}

    def at_start(self, place: Watchable) -> Array | None:
        return None if self._initial is None else self._observed([place], self._initial[None], 0)[place][0]

    def advance(self, most: int) -> Interval:
        states = np.array(list(islice(self._states, min(most, max(1, 2**17 // self.patches)))))
        start, self._generation = self._generation, self._generation + len(states)
        with np.errstate(all="ignore"):
            movement = np.abs(np.diff(states, axis=0, prepend=self._previous[None])).max(axis=1)
            total, size = to_lanes(states.sum(axis=1)[None]), np.abs(states).max(axis=1)
            for rest in *self._rest.values(), *self._spells.values():
                rest.update(start, states, movement, size)
            places = self._observed(self._needs.places, states, start + 1)
        self._previous = states[-1]
        self._past.note(states, size)
        note_sizes(to_lanes(size[None]), start, self._troughs)
        return Interval(
            start,
            self.runs,
            total,
            places={
                place: _in_lanes(own if isinstance(place, EachPatch) else own[:, 0]) for place, own in places.items()
            },
            states=_in_lanes(states[:, : self.patches * self._needs.states]),
            rest={limit: rest.spell[:2] for limit, rest in self._rest.items()},
            spells={limit: rest.spell for limit, rest in self._spells.items()},
            troughs=self._troughs,
            state=to_lanes(states[-1:]),
            movement=np.full((1, LANES), movement[-1]),
        )
