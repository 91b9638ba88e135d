"""A batch of runs on the vector engine, advanced one interval at a time."""

from itertools import accumulate, pairwise

import numpy as np

from metasweep.engine.engine import WORK_BLOCKS, Lanes, Program, Record, advance
from metasweep.engine.following import Source
from metasweep.engine.noise import noise_routine
from metasweep.engine.probe import MapProbe
from metasweep.engine.system import System
from metasweep.engine.tangents import tangent_routine
from metasweep.formulas.offspring import offspring_routine
from metasweep.kernels import streams
from metasweep.kernels.cache import kernel
from metasweep.kernels.lanes import Array, aligned, filled, groups_for, lane_runs, to_lanes
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs, Spell
from metasweep.measures.troughs import SIZE, first_troughs

# Ctrl-C cannot stop compiled code, so one call is kept to about this long, and its record to about this size.
_CALL_SECONDS = 0.15
_RECORD_BYTES = 8 * 2**20


@kernel
def _pack(values: Array, places: Array) -> None:
    """Move the lanes at these ascending places to the front. Spare lanes repeat the last."""
    for target in range((len(places) + LANES - 1) // LANES * LANES):
        source = places[target] if target < len(places) else len(places) - 1
        if source != target:
            for row in range(values.shape[1]):
                values[target // LANES, row, target % LANES] = values[source // LANES, row, source % LANES]


class Trajectories(Source):
    endless = True

    def __init__(self, system: System, keys: streams.Keys, needs: Needs, seconds_per_generation: float) -> None:
        runs, self.patches = system.initial.shape
        self.runs = lane_runs(np.arange(runs))
        self._needs, self._seconds = needs, seconds_per_generation
        self._generation = 0
        self._memory = aligned(0)
        self.initial_size = np.abs(system.initial).max(axis=1)
        self.probe = self._probe = MapProbe(system, keys, int(_CALL_SECONDS / (seconds_per_generation * LANES)))
        watches = [(tolerance, 0, 1) for tolerance in needs.rest] + [(*tolerance, 0) for tolerance in needs.spells]

        dispersal, competition = system.dispersal, system.competition
        quadrature = np.empty(0) if system.quadrature is None else system.quadrature
        self._program = Program(
            grow=offspring_routine(system.formula, slopes=needs.tangents > 0),
            disperse=dispersal.address,
            disperse_two=dispersal.two_at_once() if needs.tangents and dispersal.two_at_once else 0,
            compete=competition.address if competition else 0,
            perturb=noise_routine() if system.noise else 0,
            orthonormalize=tangent_routine() if needs.tangents else 0,
            dispersal_layout=dispersal.layout,
            dispersal_shared=dispersal.shared,
            competition_layout=(competition or dispersal).layout,
            quadrature=to_lanes(quadrature[None])[0],
            places=np.array([-1 if system.interpolation else place - 1 for place in needs.places], dtype=np.int64),
            tolerances=np.array(watches, dtype=np.float64).reshape(-1, 3),
            work=filled(1, WORK_BLOCKS * self.patches + dispersal.work_rows)[0],
        )

        groups, nothing = groups_for(runs), np.empty((runs, 0))
        noise = np.column_stack([system.noise[0].view(float), np.sqrt(system.noise[1])]) if system.noise else nothing
        weights = [system.interpolation(place) for place in needs.places] if system.interpolation else []
        tangent_key = streams.branch(keys, "tangents").view(float)[:, None] if needs.tangents else nothing
        self._lanes = Lanes(
            state=to_lanes(system.initial),
            constants=to_lanes(system.constants),
            dispersal=to_lanes(dispersal.weights),
            competition=to_lanes(competition.weights if competition else nothing),
            noise=to_lanes(noise),
            place_weights=to_lanes(np.hstack([nothing, *weights])),
            tangent_key=to_lanes(tangent_key),
            tangents=filled(groups, needs.tangents * self.patches),
            rest_time=filled(groups, len(watches)),
            rest_state=filled(groups, len(watches) * self.patches),
            troughs=first_troughs(self.initial_size),
            movement=filled(groups, 1),
            last_alive=filled(groups, self.patches),
        )

    def ask(self, needs: Needs) -> None:
        # New memory, since a measure may have kept the last record.
        self._needs, self._memory = needs, aligned(0)
        if not needs.tangents:
            self._program = self._program._replace(disperse_two=0)

    def _record(self, count: int, kept_patches: int) -> Record:
        """In the same memory each time, since fresh pages cost as much as a generation."""
        needs, groups = self._needs, len(self.runs)
        block = groups * count * LANES
        ends = [0, *(block * rows for rows in accumulate([1, len(needs.places), kept_patches, needs.tangents]))]
        if len(self._memory) < ends[-1]:
            self._memory = aligned(ends[-1])
        total, places, states, stretching = (self._memory[start:end] for start, end in pairwise(ends))
        return Record(
            total=total.reshape(groups, count, LANES),
            places=places.reshape(len(needs.places), groups, count, LANES),
            states=states.reshape(groups, count, kept_patches, LANES),
            stretching=stretching.reshape(groups, count, needs.tangents, LANES),
        )

    def advance(self, most: int) -> Interval:
        needs, groups = self._needs, len(self.runs)
        kept_patches = self.patches if needs.states else 0
        row_bytes = 8 * self.runs.size * (1 + len(needs.places) + kept_patches + needs.tangents)
        count = max(1, min(most, int(_CALL_SECONDS / (self._seconds * self.runs.size)), _RECORD_BYTES // row_bytes))
        record, lanes, start = self._record(count, kept_patches), self._lanes, self._generation
        advance(self._program, lanes, record, start)
        self._generation += count
        self._probe.note_deaths(self.runs, lanes.troughs[:, SIZE], lanes.last_alive)
        states = lanes.rest_state.reshape(groups, -1, self.patches, LANES)
        watches = [(lanes.rest_time[:, index], states[:, index]) for index in range(states.shape[1])]
        spells = [Spell(*watch) for watch in watches[len(needs.rest) :]]
        return Interval(
            start,
            self.runs,
            record.total,
            places=dict(zip(needs.places, record.places, strict=True)),
            states=record.states,
            stretching=record.stretching,
            rest=dict(zip(needs.rest, watches, strict=False)),
            spells=dict(zip(needs.spells, spells, strict=True)),
            troughs=lanes.troughs,
            state=lanes.state,
            movement=lanes.movement[:, 0],
        )

    def keep(self, lanes: Array) -> None:
        places = np.flatnonzero(lanes)
        for values in self._lanes:
            _pack(values, places)
        self._lanes = Lanes(*(values[: groups_for(len(places))] for values in self._lanes))
        self.runs = lane_runs(self.runs[lanes])
